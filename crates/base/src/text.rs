//! Formats numbers for messages, and escapes text.

/// `1234567` as `1,234,567`.
pub fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (place, digit) in digits.chars().enumerate() {
        if place > 0 && (digits.len() - place).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

/// A count with its noun, such as `1 region` or `2,000 leaves`.
pub fn counted(count: u64, noun: &str) -> String {
    let plural = match noun {
        "leaf" => "leaves".to_owned(),
        "vertex" => "vertices".to_owned(),
        _ => format!("{noun}s"),
    };
    format!("{} {}", grouped(count), if count == 1 { noun } else { &plural })
}

/// A number to `digits` significant digits, without trailing zeros.
pub fn rounded(number: f64, digits: usize) -> String {
    let short: f64 = format!("{number:.*e}", digits - 1).parse().unwrap_or(number);
    if short != 0.0 && !(1e-4..1e12).contains(&short.abs()) {
        format!("{short:e}")
    } else {
        // Adding zero turns -0 into 0.
        (short + 0.0).to_string()
    }
}

/// A point, with the names of its axes.
pub fn place(point: &[f64]) -> String {
    let named =
        ["x", "y", "z"].iter().zip(point).map(|(name, x)| format!("{name} = {}", rounded(*x, 7)));
    Vec::from_iter(named).join(", ")
}

/// An estimated count, such as `31 billion`.
pub fn roughly(count: f64) -> String {
    match [(1e12, "trillion"), (1e9, "billion"), (1e6, "million")].iter().find(|u| count >= u.0) {
        Some((unit, name)) if count < 1e15 => format!("{} {name}", rounded(count / unit, 2)),
        _ => rounded(count, 2),
    }
}

/// A size such as `1.5 MiB`.
pub fn size(bytes: u64) -> String {
    let units = ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB"];
    let power = bytes.max(1).ilog2() / 10;
    let scaled = bytes as f64 / (1u64 << (10 * power)) as f64;
    format!("{} {}", rounded(scaled, if scaled < 1000.0 { 3 } else { 4 }), units[power as usize])
}

/// Text from a file, made short and safe to show in a message.
pub fn quoted(text: &str) -> String {
    let short: String = text.chars().take(60).collect();
    format!("\"{}{}\"", short.escape_debug(), if short.len() < text.len() { "..." } else { "" })
}

/// Text that is safe to print to a terminal: control characters are escaped.
pub fn printable(text: &str) -> String {
    let mut plain = String::new();
    for c in text.chars() {
        if c.is_control() { plain.extend(c.escape_debug()) } else { plain.push(c) }
    }
    plain
}

/// Text as it goes in an XML element or attribute. What XML cannot hold becomes U+FFFD.
pub fn xml_escaped(text: &str) -> String {
    let mut escaped = String::new();
    for c in text.chars() {
        match c {
            '&' => escaped += "&amp;",
            '<' => escaped += "&lt;",
            '>' => escaped += "&gt;",
            '"' => escaped += "&quot;",
            // In an attribute, a parser would turn these into spaces.
            '\t' | '\n' | '\r' => escaped += &format!("&#{};", c as u8),
            ..' ' | '\u{fffe}' | '\u{ffff}' => escaped.push(char::REPLACEMENT_CHARACTER),
            _ => escaped.push(c),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_read_well() {
        assert_eq!([0, 999, 1000, 1234567].map(grouped), ["0", "999", "1,000", "1,234,567"]);
        assert_eq!(
            [-0.0, 0.12345, 12500.0, 1e-9].map(|x| rounded(x, 3)),
            ["0", "0.123", "12500", "1e-9"]
        );
        assert_eq!([3.14e10, 2e17, 512.0].map(roughly), ["31 billion", "2e17", "510"]);
        assert_eq!([0, 1023, 3 << 19].map(size), ["0 bytes", "1023 bytes", "1.5 MiB"]);
        assert_eq!(quoted("a\x1b\n"), r#""a\u{1b}\n""#);
    }
}
