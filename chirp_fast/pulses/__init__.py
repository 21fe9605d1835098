"""The front for coherent sweeps with ends, such as radar and sonar pulses. Start at `front`."""
