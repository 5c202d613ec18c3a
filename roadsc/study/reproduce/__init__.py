"""The papers' figures on a user's city, in straight lines beside roads."""

from roadsc.study.reproduce.result import Reproduction
from roadsc.study.reproduce.run import reproduce

__all__ = ["Reproduction", "reproduce"]
