//! Values that are written as text in JSON and TOML.

/// Text that is not the kind of value asked for.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{text}` {cause}")]
pub struct ParseError {
    text: String,
    cause: String,
}

impl ParseError {
    /// `cause` completes a sentence that starts with the text, which is cut short if long.
    pub fn new(text: &str, cause: impl Into<String>) -> Self {
        let mut shown: String = text.chars().take(60).collect();
        if shown.len() < text.len() {
            shown.push('…');
        }
        Self { text: shown, cause: cause.into() }
    }
}

/// Gives a `Display + FromStr` type a string's JSON Schema and serde form.
#[macro_export]
macro_rules! serde_as_text {
    ($type:ident, $description:expr) => {
        impl $crate::serde::Serialize for $type {
            fn serialize<S: $crate::serde::Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                out.collect_str(self)
            }
        }
        impl<'de> $crate::serde::Deserialize<'de> for $type {
            fn deserialize<D: $crate::serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                <String as $crate::serde::Deserialize>::deserialize(input)?
                    .parse()
                    .map_err($crate::serde::de::Error::custom)
            }
        }
        $crate::text_schema!($type, $description);
    };
}

/// Gives a type a string's JSON Schema.
#[macro_export]
macro_rules! text_schema {
    ($type:ident, $description:expr) => {
        impl $crate::schemars::JsonSchema for $type {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($type).into()
            }
            fn json_schema(_: &mut $crate::schemars::SchemaGenerator) -> $crate::schemars::Schema {
                $crate::schemars::json_schema!({"type": "string", "description": $description})
            }
        }
    };
}
