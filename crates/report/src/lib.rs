//! Answers and reports as text, JSON, CSV and HTML.
