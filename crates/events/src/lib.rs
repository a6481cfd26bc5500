//! Event types, validation and wire encoding.
