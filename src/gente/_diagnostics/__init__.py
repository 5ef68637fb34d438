"""What is seen only after the fit, such as poor overlap or a dominant weight."""
