"""Users' tables and GPS traces in, tables out."""
