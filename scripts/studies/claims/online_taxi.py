"""What the paper of `online` claims on taxi orders: the same about reward as on synthetic data."""

from claims.online import ON_TAXIS_TOO

CLAIMS = ON_TAXIS_TOO
