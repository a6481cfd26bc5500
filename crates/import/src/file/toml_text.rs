//! Where in a TOML string, as it is written, one of its characters is.

/// How many bytes of `written`, which starts with the string's opening quotation mark, come before the character that
/// has so many before it in the string's value.
pub fn bytes_before(written: &str, characters: usize) -> usize {
    let has_escapes = written.starts_with('"');
    let mut rest = match written.strip_prefix(if has_escapes { "\"\"\"" } else { "'''" }) {
        Some(lines) => lines.strip_prefix('\n').unwrap_or(lines),
        None => written.get(1..).unwrap_or_default(),
    };
    let mut passed = 0;
    loop {
        let mut letters = rest.chars();
        let length = match (letters.next(), letters.next()) {
            // A line that ends in a backslash is joined to the next, with nothing between.
            (Some('\\'), Some(next)) if has_escapes && next.is_ascii_whitespace() => {
                rest = rest[1..].trim_ascii_start();
                continue;
            }
            _ if passed == characters => break,
            (Some('\\'), Some('x')) if has_escapes => 4,
            (Some('\\'), Some('u')) if has_escapes => 6,
            (Some('\\'), Some('U')) if has_escapes => 10,
            (Some('\\'), _) if has_escapes => 2,
            (Some(letter), _) => letter.len_utf8(),
            (None, _) => break,
        };
        rest = rest.get(length..).unwrap_or_default();
        passed += 1;
    }
    written.len() - rest.len()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_third_character_is_found_however_the_string_is_written() {
        for written in
            [r#""ab?""#, r"'\×?'", r#""\"\u00d7?""#, "\"\"\"\na\n?\"\"\"", "\"\"\"a\\\n   b\\\n ?\"\"\"", "'''\nab?'''"]
        {
            assert_eq!(super::bytes_before(written, 2), written.find('?').unwrap(), "{written}");
        }
    }
}
