"""After the experiment: did the pulses hit their phase, and did the phase matter?"""

from kfgen.analysis.session import Analysis, analyze

__all__ = ["Analysis", "analyze"]
