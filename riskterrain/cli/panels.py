"""The headings under which `--help` groups the flags."""

# In the order in which they are printed.
PANELS = (
    ARGUMENTS := "Arguments",
    WHERE := "Where",
    WHEN := "When",
    OUTPUT := "Output",
    AIRCRAFT := "Aircraft",
    ROUTE := "Route",
    VOLUME := "Shape of the volume",
    MARGINS := "Margins",
    DISPLAY := "What is shown",
    SORA := "SORA",
    LIMITS := "Limits",
    MISSION := "Mission file",
    AUTOPILOT := "Autopilot",
    ZONES := "Published zones",
    MODELS := "Scenario and models",
    DATA := "Your own data",
    READING := "How your files are read",
    SERVER := "Server",
    DOWNLOADS := "Downloads",
    COMPUTING := "Computing",
    HELP := "Help",
)
