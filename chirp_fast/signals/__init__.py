"""The route that `fit` and `locate` share for a signal, through `pulses` and `calls`."""
