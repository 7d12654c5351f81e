"""The clearances of Gao et al., Figures 15 and 16, recomputed from the equations. Rayleigh has the 40 m window."""

RATES = (1e-5, 5e-6, 2e-6, 1e-6)
CLEARANCES = {
    ("gaussian", "pedestrians", 17): (125.0, 88.3, 55.8, 39.3),
    ("gaussian", "pedestrians", 12): (88.3, 62.4, 39.3, 27.7),
    ("gaussian", "pedestrians", 22): (39.3, 27.7, 17.2, 11.9),
    ("gaussian", "vehicles", 17): (64.5, 45.5, 28.6, 20.0),
    ("gaussian", "vehicles", 12): (49.9, 35.1, 22.0, 15.3),
    ("gaussian", "vehicles", 22): (28.6, 20.0, 12.3, 8.2),
    ("rayleigh", "pedestrians", 17): (158.1, 132.5, 95.0, 67.1),
    ("rayleigh", "pedestrians", 12): (132.5, 105.9, 67.1, 47.3),
    ("rayleigh", "pedestrians", 22): (67.1, 47.3, 29.7, 20.8),
    ("rayleigh", "vehicles", 17): (108.7, 77.6, 48.9, 34.3),
    ("rayleigh", "vehicles", 12): (84.9, 60.0, 37.7, 26.5),
    ("rayleigh", "vehicles", 22): (48.9, 34.3, 21.5, 14.8),
}
