//! Append, query, publish, audit, correct and govern.
