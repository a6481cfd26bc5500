//! Published figures that tests compare with. They are licensed, so they live outside the repository.

use std::io::Write;

/// A file's text. If it is absent, says that the test is skipped.
#[expect(clippy::disallowed_methods, reason = "only tests read files")]
pub fn market_data(file: &str) -> Option<String> {
    let text = std::fs::read_to_string(format!("{}/../../../shared/data/{file}", env!("CARGO_MANIFEST_DIR"))).ok();
    if text.is_none() {
        std::io::stderr()
            .write_all(format!("SKIPPED: the comparison with {file}, which is absent\n").as_bytes())
            .unwrap();
    }
    text
}
