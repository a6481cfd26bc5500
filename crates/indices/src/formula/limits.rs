//! How large a method may be. These are part of the language, so none is ever lowered.

pub const CHARACTERS_IN_A_FORMULA: usize = 2000;
pub const BRACKETS: usize = 24;
/// Operations within operations. Each `+` of a long sum is within the next.
pub const DEPTH: usize = 64;
pub const TERMS: usize = 200;
pub const TABLES: usize = 20;
pub const ROWS: usize = 20_000;
pub const COLUMNS: usize = 200;
pub const INDICES: usize = 2000;
/// The characters of all formulae, times the indices that they are worked out for.
pub const CHARACTERS_IN_ALL: usize = 5_000_000;
/// Of a window, of `previous` and of the warm-up.
pub const DAYS_BACK: usize = 1500;
/// The values of all terms for all members, with the earlier ones that are remembered.
pub const VALUES: usize = 250_000;
pub const BYTES_OF_TEXT: usize = 128;
/// The names that are put together to find out what a definition's indices can read.
pub const NAMES: usize = 2_000_000;
/// The operations, rows and days that one index may go through for one day.
pub const STEPS: u64 = 5_000_000;
