//! People's files to events.
