"""Cities from OpenStreetMap's services and extract mirrors."""

from roadsc.city.download.city import download_city

__all__ = ["download_city"]
