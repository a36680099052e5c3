"""What goes on paper: the ECG page and the summary of a shift, to a printer or a PDF."""
