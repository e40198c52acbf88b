"""Codeword error rates of the paper's receiver from an independent simulation.

The figures came with the project's specification, from a program that is not in this repository, with 40,000 to
1,000,000 fading blocks for each. reference_simulation.py simulates them again in plain NumPy.

Frames have 100 cycles, the fading is drawn anew for each, and reference cycles are not counted.
Each entry is (power in dB, rate, standard error).
"""

REFERENCE_RATES = {
    "--code clifford --relays 2 --points 2": [
        (10, 4.167e-01, 8.7e-04),
        (15, 1.568e-01, 7.0e-04),
        (20, 3.998e-02, 3.7e-04),
        (25, 7.647e-03, 1.6e-04),
        (30, 1.332e-03, 6.9e-05),
    ],
    "--code clifford --relays 4 --points 4": [
        (15, 2.403e-01, 7.7e-04),
        (20, 4.079e-02, 3.3e-04),
        (25, 3.525e-03, 8.7e-05),
        (30, 1.659e-04, 9.4e-06),
    ],
    "--code clifford --relays 4 --points 8": [
        (20, 2.766e-01, 7.9e-04),
        (25, 5.342e-02, 3.6e-04),
        (30, 5.168e-03, 9.5e-05),
        (35, 2.681e-04, 9.9e-06),
    ],
    "--code clifford --relays 8 --points 16": [
        (15, 5.686e-01, 1.5e-03),
        (20, 8.499e-02, 7.2e-04),
        (25, 3.214e-03, 9.1e-05),
    ],
    "--code cyclic --size 256 --exponents 1,11,67,101": [
        (20, 8.894e-02, 2.8e-04),
        (25, 1.447e-02, 1.2e-04),
        (30, 1.409e-03, 3.7e-05),
    ],
    "--code cyclic --size 256 --exponents 1,25,97,107": [
        (20, 4.233e-02, 2.0e-04),
        (25, 4.090e-03, 6.5e-05),
        (30, 2.430e-04, 1.5e-05),
    ],
    "--code circulant --relays 4 --psk 64": [
        (25, 2.929e-01, 4.4e-04),
        (30, 9.116e-02, 2.8e-04),
        (35, 1.315e-02, 1.1e-04),
        (40, 8.580e-04, 3.0e-05),
    ],
    "--code cyclic --size 4096 --exponents 1,43,877,2039": [
        (25, 6.971e-02, 3.2e-04),
        (30, 1.059e-02, 1.3e-04),
        (35, 1.152e-03, 4.3e-05),
    ],
    "--code cyclic --size 4096 --exponents 1,575,1059,1921": [
        (25, 6.956e-02, 3.4e-04),
        (30, 7.717e-03, 1.1e-04),
        (35, 4.783e-04, 2.7e-05),
    ],
    "--code circulant --relays 4 --psk 1024": [
        (50, 2.466e-01, 5.9e-04),
        (55, 6.815e-02, 3.2e-04),
        (60, 8.490e-03, 1.2e-04),
        (65, 5.633e-04, 3.0e-05),
    ],
}
