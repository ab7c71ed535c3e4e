"""Results for people: tables in five formats, figures, and one HTML page."""
