//! The hash-chained block log, its stores and its proofs.
