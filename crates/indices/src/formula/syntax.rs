//! The text of a formula as a tree. Nothing here knows what a name means.

use super::limits;
use super::operators::Operator;
use super::value::Value;
use index_ledger_finance::Number;
use winnow::ascii::{digit1, multispace0};
use winnow::combinator::{alt, delimited, not, opt, preceded, separated, terminated};
use winnow::error::{ErrMode, ParserError};
use winnow::stream::{AsChar, LocatingSlice, Location};
use winnow::token::{one_of, take_till, take_while};
use winnow::{ModalResult, Parser};

/// What is wrong with a formula, and how many bytes of it come before.
#[derive(Debug)]
pub struct Mistake {
    pub at: usize,
    pub cause: String,
}

impl Mistake {
    pub fn new(at: usize, cause: impl Into<String>) -> Self {
        Self { at, cause: cause.into() }
    }
}

#[derive(Debug)]
pub struct Syntax {
    /// Where it starts, or where its operator is.
    pub at: usize,
    pub form: Form,
    depth: usize,
}

#[derive(Debug)]
pub enum Form {
    Constant(Value),
    Name(String),
    /// A function in lower case, and its arguments. `and`, `or` and `not` are these however they are written.
    Call(String, Vec<Syntax>),
    Operation(Operator, Box<Syntax>, Box<Syntax>),
}

type Input<'a> = LocatingSlice<&'a str>;
type Parsed<T> = ModalResult<T, Mistake>;

impl ParserError<Input<'_>> for Mistake {
    type Inner = Self;

    /// Only an alternative that did not match. Every real mistake is [`refuse`]d with its cause.
    fn from_input(input: &Input) -> Self {
        Self::new(input.current_token_start(), String::new())
    }

    fn into_inner(self) -> Result<Self, Self> {
        Ok(self)
    }
}

fn refuse<T>(at: usize, cause: impl Into<String>) -> Parsed<T> {
    Err(ErrMode::Cut(Mistake::new(at, cause)))
}

pub fn parse(text: &str) -> Result<Syntax, Mistake> {
    check_size(text)?;
    let input = &mut Input::new(text);
    let mut whole = |input: &mut Input| {
        skip(input, "=")?;
        let tree = either(input)?;
        let at = next_place(input)?;
        if input.is_empty() { Ok(tree) } else { refuse(at, unexpected(input, "an operator")) }
    };
    whole.parse_next(input).map_err(|error| match error {
        ErrMode::Cut(mistake) | ErrMode::Backtrack(mistake) => mistake,
        ErrMode::Incomplete(_) => Mistake::new(text.len(), "ends too soon"),
    })
}

/// The parser goes down a level for each bracket, so they are counted first.
fn check_size(text: &str) -> Result<(), Mistake> {
    if let Some((at, _)) = text.char_indices().nth(limits::CHARACTERS_IN_A_FORMULA) {
        let limit = limits::CHARACTERS_IN_A_FORMULA;
        return Err(Mistake::new(at, format!("is longer than the limit of {limit} characters: split it into terms")));
    }
    let (mut depth, mut open_quote) = (0_usize, None);
    for (at, letter) in text.char_indices() {
        match (open_quote, letter) {
            (Some(quote), _) => open_quote = (letter != quote).then_some(quote),
            (None, '"' | '\'') => open_quote = Some(letter),
            (None, '(') => depth += 1,
            (None, ')') => depth = depth.saturating_sub(1),
            (None, _) => {}
        }
        if depth > limits::BRACKETS {
            return Err(Mistake::new(
                at,
                format!("has brackets more than {} deep: split it into terms", limits::BRACKETS),
            ));
        }
    }
    Ok(())
}

/// Says what stands where something else was wanted.
fn unexpected(rest: &str, wanted: &str) -> String {
    let word: String = rest.chars().take_while(|letter| is_in_a_name(*letter)).take(40).collect();
    match rest.chars().next() {
        None => format!("ends where {wanted} should follow"),
        Some(_) if !word.is_empty() => format!("has `{word}` where {wanted} should be"),
        Some(')') if wanted == "an operator" => "has a `)` that closes nothing".to_owned(),
        Some('*') => "has `*` where a value should be. For a power, write `^`".to_owned(),
        Some(';') => "has `;`: part arguments with commas".to_owned(),
        Some('“' | '”' | '‘' | '’') => "has curly quotation marks: retype them".to_owned(),
        Some('[' | '{' | ']' | '}') => "has a bracket that is not round: write `(` and `)`".to_owned(),
        Some(other) if other.is_ascii_graphic() => format!("has `{other}` where {wanted} should be"),
        Some(other) => format!("has the character U+{:04X} where {wanted} should be: retype it", u32::from(other)),
    }
}

fn node(at: usize, form: Form) -> Parsed<Syntax> {
    let below = match &form {
        Form::Constant(_) | Form::Name(_) => 0,
        Form::Call(_, arguments) => arguments.iter().map(|argument| argument.depth).max().unwrap_or(0),
        Form::Operation(_, left, right) => left.depth.max(right.depth),
    };
    if below >= limits::DEPTH {
        return refuse(at, format!("has operations more than {} deep: split it into terms", limits::DEPTH));
    }
    Ok(Syntax { at, form, depth: below + 1 })
}

/// Passes any spaces, and says where what follows starts.
fn next_place(input: &mut Input) -> Parsed<usize> {
    multispace0.parse_next(input)?;
    Ok(input.current_token_start())
}

/// Passes a mark if it comes next, and says whether it did.
fn skip(input: &mut Input, mark: &str) -> Parsed<bool> {
    Ok(opt((multispace0, mark)).parse_next(input)?.is_some())
}

fn is_in_a_name(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}

/// Whether some text could be the name of a term, a parameter, a table or a column.
pub fn is_a_name(text: &str) -> bool {
    text.chars().all(is_in_a_name) && text.starts_with(|first: char| !first.is_ascii_digit())
}

fn name<'a>(input: &mut Input<'a>) -> Parsed<&'a str> {
    take_while(1.., is_in_a_name).verify(is_a_name).parse_next(input)
}

/// Passes a word such as `and`, in any case, if it comes next.
fn keyword(input: &mut Input, word: &str) -> Parsed<bool> {
    Ok(opt(name.verify(|found: &str| found.eq_ignore_ascii_case(word))).parse_next(input)?.is_some())
}

/// Passes the first of some operators that comes next.
fn operator(input: &mut Input, among: &[(&str, Operator)]) -> Parsed<Option<(usize, Operator)>> {
    let at = next_place(input)?;
    for (mark, operator) in among {
        if skip(input, mark)? {
            return Ok(Some((at, *operator)));
        }
    }
    Ok(None)
}

/// Operands with a word between each two.
fn joined_by(input: &mut Input, word: &str, operand: fn(&mut Input) -> Parsed<Syntax>) -> Parsed<Syntax> {
    let first = operand(input)?;
    let at = next_place(input)?;
    let mut rest = Vec::new();
    while next_place(input).and_then(|_| keyword(input, word))? {
        rest.push(operand(input)?);
    }
    if rest.is_empty() {
        return Ok(first);
    }
    node(at, Form::Call(word.to_owned(), [first].into_iter().chain(rest).collect()))
}

/// Operands with operators between them, worked from the left.
fn chain(input: &mut Input, among: &[(&str, Operator)], operand: fn(&mut Input) -> Parsed<Syntax>) -> Parsed<Syntax> {
    let mut left = operand(input)?;
    while let Some((at, operator)) = operator(input, among)? {
        left = node(at, Form::Operation(operator, left.into(), operand(input)?.into()))?;
    }
    Ok(left)
}

fn either(input: &mut Input) -> Parsed<Syntax> {
    joined_by(input, "or", both)
}

fn both(input: &mut Input) -> Parsed<Syntax> {
    joined_by(input, "and", negation)
}

fn negation(input: &mut Input) -> Parsed<Syntax> {
    let at = next_place(input)?;
    if keyword(input, "not")? {
        node(at, Form::Call("not".to_owned(), vec![comparison(input)?]))
    } else {
        comparison(input)
    }
}

// Longer marks come before those that they start with. The typographers' marks are there for text from a rule book.
const COMPARISONS: &[(&str, Operator)] = &[
    ("<>", Operator::Unequal),
    ("!=", Operator::Unequal),
    ("≠", Operator::Unequal),
    ("<=", Operator::AtMost),
    ("≤", Operator::AtMost),
    (">=", Operator::AtLeast),
    ("≥", Operator::AtLeast),
    ("==", Operator::Equal),
    ("=", Operator::Equal),
    ("<", Operator::Below),
    (">", Operator::Above),
];
const SIGNS: &[(&str, Operator)] = &[("+", Operator::Add), ("-", Operator::Subtract), ("−", Operator::Subtract)];
const FACTORS: &[(&str, Operator)] =
    &[("*", Operator::Multiply), ("×", Operator::Multiply), ("/", Operator::Divide), ("÷", Operator::Divide)];
const POWER: &[(&str, Operator)] = &[("^", Operator::Power)];

fn comparison(input: &mut Input) -> Parsed<Syntax> {
    let left = joined_text(input)?;
    let Some((at, comparing)) = operator(input, COMPARISONS)? else { return Ok(left) };
    let right = joined_text(input)?;
    if let Some((again, _)) = operator(input, COMPARISONS)? {
        return refuse(again, "compares three things at once: write `a < b and b < c`");
    }
    node(at, Form::Operation(comparing, left.into(), right.into()))
}

fn joined_text(input: &mut Input) -> Parsed<Syntax> {
    chain(input, &[("&", Operator::Join)], sum)
}

fn sum(input: &mut Input) -> Parsed<Syntax> {
    chain(input, SIGNS, product)
}

fn product(input: &mut Input) -> Parsed<Syntax> {
    chain(input, FACTORS, power)
}

/// Spreadsheets and mathematics disagree on `-a^b` and on `a^b^c`, so both are refused.
fn power(input: &mut Input) -> Parsed<Syntax> {
    let (sign, base) = signed(input)?;
    let Some((at, _)) = operator(input, POWER)? else { return Ok(base) };
    if let Some(sign) = sign {
        return refuse(sign, "could mean `-(a^b)` or `(-a)^b`: write the brackets");
    }
    let (_, exponent) = signed(input)?;
    if let Some((again, _)) = operator(input, POWER)? {
        return refuse(again, "could mean `(a^b)^c` or `a^(b^c)`: write the brackets");
    }
    node(at, Form::Operation(Operator::Power, base.into(), exponent.into()))
}

/// An operand, and where its minus sign is if it has one.
fn signed(input: &mut Input) -> Parsed<(Option<usize>, Syntax)> {
    let Some((at, Operator::Subtract)) = operator(input, SIGNS)? else { return Ok((None, operand(input)?)) };
    let zero = node(at, Form::Constant(Value::Number(Number::ZERO)))?;
    Ok((Some(at), node(at, Form::Operation(Operator::Subtract, zero.into(), operand(input)?.into()))?))
}

fn operand(input: &mut Input) -> Parsed<Syntax> {
    let at = next_place(input)?;
    if skip(input, "(")? {
        let inner = either(input)?;
        return close_bracket(input, at, "an operator or `)`").map(|()| inner);
    }
    if let Some(constant) = opt(alt((date, number, text))).parse_next(input)? {
        return node(at, Form::Constant(constant));
    }
    let Some(word) = opt(name).parse_next(input)? else { return refuse(at, unexpected(input, "a value")) };
    let bracket = next_place(input)?;
    if skip(input, "(")? {
        let arguments = match skip(input, ")")? {
            true => Vec::new(),
            false => {
                let arguments = separated(1.., either, (multispace0, ',')).parse_next(input)?;
                close_bracket(input, bracket, "an operator, `,` or `)`").map(|()| arguments)?
            }
        };
        return node(at, Form::Call(word.to_ascii_lowercase(), arguments));
    }
    match word.to_ascii_lowercase().parse::<bool>() {
        Ok(truth) => node(at, Form::Constant(truth.into())),
        Err(_) => node(at, Form::Name(word.to_owned())),
    }
}

fn close_bracket(input: &mut Input, opened: usize, wanted: &str) -> Parsed<()> {
    let at = next_place(input)?;
    match skip(input, ")")? {
        true => Ok(()),
        false if input.is_empty() => refuse(opened, "has a `(` that is never closed"),
        false => refuse(at, unexpected(input, wanted)),
    }
}

fn date(input: &mut Input) -> Parsed<Value> {
    let at = input.current_token_start();
    let digits = |count| take_while(count, AsChar::is_dec_digit);
    let shape = (digits(4..=4), '-', digits(1..=2), '-', digits(1..=2)).take();
    let written: &str = terminated(shape, not(one_of(('0'..='9', '.')))).parse_next(input)?;
    written.parse().map(Value::Date).or_else(|error| refuse(at, error.to_string()))
}

fn number(input: &mut Input) -> Parsed<Value> {
    let at = input.current_token_start();
    let figures = alt(((digit1, opt(('.', digit1))).void(), ('.', digit1).void()));
    let exponent = (one_of(['e', 'E']), opt(one_of(['+', '-'])), digit1);
    let written: &str = (figures, opt(exponent)).take().parse_next(input)?;
    if matches!(written.as_bytes(), [b'0', b'0'..=b'9', ..]) {
        return refuse(
            at,
            format!("has `{written}`: write numbers with no leading zero, and no comma between thousands"),
        );
    }
    let number: Number = written.parse().or_else(|error| refuse(at, format!("{error}")))?;
    Ok(Value::Number(if skip(input, "%")? { number / Number::HUNDRED } else { number }))
}

fn text(input: &mut Input) -> Parsed<Value> {
    let at = input.current_token_start();
    let between = |quote: char| delimited(quote, take_till(0.., quote), quote);
    let unclosed =
        preceded(one_of(['"', '\'']), |_: &mut Input| refuse(at, "has a quotation mark that is never closed"));
    let written: &str = alt((between('"'), between('\''), unclosed)).parse_next(input)?;
    Value::text(written).or_else(|cause| refuse(at, cause))
}
