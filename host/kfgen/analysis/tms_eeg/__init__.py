"""The EEG's response to TMS, after Gordon et al. (2022): epochs, measures and cluster tests."""
