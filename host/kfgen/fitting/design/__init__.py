"""From a spectrum to a floating-point filter: prefilter, state-space model, gain and readout."""
