"""Which metric to plan under: each is tuned, and then judged in a world that none has seen."""

from roadsc.study.advise.advice import Advice
from roadsc.study.advise.run import advise

__all__ = ["Advice", "advise"]
