//! A request's body: its bytes within limits, and the fields and file of a form or a JSON object.

use crate::parameters::Parameters;
use crate::reply::{self, Answer, Problem};
use http_body_util::{BodyExt, Full, LengthLimitError, Limited};
use hyper::body::{Body, Bytes, Incoming};
use hyper::{StatusCode, header, http::request::Parts};
use index_ledger_events::json::read_value;
use serde_json::Value;
use std::{sync::Arc, time::Duration};

const BODY_TIME: Duration = Duration::from_secs(30);
pub const FORM: &str = "application/x-www-form-urlencoded";
pub const MULTIPART: &str = "multipart/form-data";
/// The field that holds a file.
pub const FILE: &str = "file";
pub const LARGEST_FILE: usize = 8 << 20;
/// Room for a file in base64, as a form sends it the second time.
const WITH_A_FILE: usize = 12 << 20;
const WITHOUT_A_FILE: usize = 256 << 10;

#[derive(Clone)]
pub struct Upload {
    /// Without any folder.
    pub name: String,
    pub content: Arc<[u8]>,
}

/// What was sent.
#[derive(Clone, Default)]
pub struct Submission {
    pub given: Parameters,
    pub file: Option<Upload>,
}

/// The type of a body, without its parameters.
pub fn media_type(request: &Parts) -> String {
    let given = request.headers.get(header::CONTENT_TYPE).and_then(|it| it.to_str().ok()?.split(';').next());
    given.unwrap_or_default().trim().to_ascii_lowercase()
}

/// A whole body. `too_large` says what to do about one that is over the limit.
pub async fn bytes_of(body: Incoming, limit: usize, too_large: &str) -> Answer<Bytes> {
    let too_large = || Problem::new(StatusCode::PAYLOAD_TOO_LARGE, too_large);
    if body.size_hint().lower() > limit as u64 {
        return Err(too_large());
    }
    match tokio::time::timeout(BODY_TIME, Limited::new(body, limit).collect()).await {
        Ok(Ok(body)) => Ok(body.to_bytes()),
        Ok(Err(error)) if error.is::<LengthLimitError>() => Err(too_large()),
        Ok(Err(error)) => Err(Problem::bad(format!("the body was cut short ({error}): send it again"))),
        Err(_) => Err(Problem::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly: send it again")),
    }
}

const FILE_TOO_LARGE: &str = "the file is over 8 MiB: compress it, split it, or use `index-ledger import`";

impl Upload {
    pub fn new(name: &str, content: impl Into<Arc<[u8]>>) -> Answer<Self> {
        let (name, content) = (name.rsplit(['/', '\\']).next().unwrap_or_default(), content.into());
        if content.len() > LARGEST_FILE {
            return Err(Problem::new(StatusCode::PAYLOAD_TOO_LARGE, FILE_TOO_LARGE));
        }
        let name: index_ledger_events::Text =
            name.parse().map_err(|error| Problem::bad(format!("the file's name: {error}")))?;
        Ok(Self { name: format!("{:.255}", name.as_str()), content })
    }
}

impl Submission {
    /// Reads a body that may have only some fields.
    pub async fn read(request: &Parts, body: Incoming, taken: &[&str]) -> Answer<Self> {
        let body = match taken.contains(&FILE) {
            true => bytes_of(body, WITH_A_FILE, FILE_TOO_LARGE).await?,
            false => bytes_of(body, WITHOUT_A_FILE, "the body is over 256 KiB: say less").await?,
        };
        let (taken, mut submission) = (taken.iter().copied(), Self::default());
        let text = || str::from_utf8(&body).map_err(|_| Problem::bad("the body is not UTF-8"));
        match media_type(request).as_str() {
            FORM => submission.given = submission.given.with_query(text()?, taken)?,
            reply::JSON => {
                for (name, value) in fields_of_json(text()?)? {
                    submission.given.add(name, &value, taken.clone())?;
                }
            }
            MULTIPART => submission.read_parts(request, body, taken).await?,
            _ => {
                let advice = format!("send `Content-Type: {}`, or a form", reply::JSON);
                return Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, advice));
            }
        }
        Ok(submission)
    }

    async fn read_parts<'a>(
        &mut self,
        request: &Parts,
        body: Bytes,
        taken: impl Iterator<Item = &'a str> + Clone,
    ) -> Answer<()> {
        let malformed = |error: multer::Error| Problem::bad(format!("the form cannot be read: {error}"));
        let content_type = request.headers.get(header::CONTENT_TYPE).and_then(|it| it.to_str().ok());
        let boundary = multer::parse_boundary(content_type.unwrap_or_default()).map_err(malformed)?;
        let mut parts = multer::Multipart::new(Full::new(body).into_data_stream(), boundary);
        while let Some(part) = parts.next_field().await.map_err(malformed)? {
            let (name, file_name) = (part.name().unwrap_or_default().to_owned(), part.file_name().map(str::to_owned));
            let content = part.bytes().await.map_err(malformed)?;
            match file_name.filter(|_| name == FILE && taken.clone().any(|it| it == FILE)) {
                // That is how a browser says that none was chosen.
                Some(file_name) if file_name.is_empty() => {}
                Some(_) if self.file.is_some() => return Err(Problem::bad("two files were sent: send one at a time")),
                Some(file_name) => self.file = Some(Upload::new(&file_name, &content[..])?),
                None => {
                    let value =
                        str::from_utf8(&content).map_err(|_| Problem::bad(format!("`{name:.60}` is not UTF-8")))?;
                    self.given.add(name, value, taken.clone())?;
                }
            }
        }
        Ok(())
    }
}

/// A list gives its name once for each item. A number keeps its digits.
fn fields_of_json(text: &str) -> Answer<Vec<(String, String)>> {
    let Value::Object(object) = read_value(text.trim_start_matches('\u{feff}')).map_err(Problem::bad)? else {
        return Err(Problem::bad("the body must be one JSON object"));
    };
    let mut fields = Vec::new();
    for (name, value) in object {
        let items = if let Value::Array(items) = value { items } else { vec![value] };
        for item in items {
            match item {
                Value::Null => {}
                Value::String(text) => fields.push((name.clone(), text)),
                Value::Bool(_) | Value::Number(_) => fields.push((name.clone(), item.to_string())),
                _ => return Err(Problem::bad(format!("`{name:.60}` must be text, a number, true or false"))),
            }
        }
    }
    Ok(fields)
}
