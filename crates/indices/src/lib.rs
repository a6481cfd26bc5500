//! The index families.
