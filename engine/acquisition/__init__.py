"""The noiseless nonlinear loop: equilibria, separatrices, ranges and cycles."""
