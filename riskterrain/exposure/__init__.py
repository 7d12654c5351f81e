"""Who is on the ground, and when: people and vehicles as shapes and as maps."""
