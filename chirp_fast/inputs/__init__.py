"""Users' arrays and options, checked once and put in the form that the pipeline works on."""
