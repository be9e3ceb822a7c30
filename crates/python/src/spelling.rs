//! How the package writes options and commands in messages.

use octweave_api::bindings::{Message, OptionName, OptionValue, Spelling};

/// Options as keyword arguments, such as `no_data="void"`.
pub struct Keywords;

fn literal(value: &OptionValue) -> String {
    match value {
        OptionValue::Switch(true) => "True".to_owned(),
        OptionValue::Switch(false) => "False".to_owned(),
        OptionValue::Literal(text) => text.clone(),
        OptionValue::Word(text) => format!("\"{text}\""),
        OptionValue::List(all) => {
            format!("({})", Vec::from_iter(all.iter().map(literal)).join(", "))
        }
        OptionValue::Entry(key, value) => format!("{{\"{key}\": {}}}", literal(value)),
    }
}

impl Spelling for Keywords {
    fn option(&self, OptionName { name, value }: &OptionName) -> String {
        format!("{name}={}", value.as_ref().map_or("...".to_owned(), literal))
    }

    fn options(&self) -> &'static str {
        "keywords"
    }

    fn command(&self, name: &str) -> String {
        match name {
            "balance" | "check" | "export" | "merge" => format!("Database.{name}()"),
            "import" => "octweave.import_etree()".to_owned(),
            "index" => "Volume.write_index()".to_owned(),
            "solve waves" => "octweave.solve_waves()".to_owned(),
            "iso" => "octweave.isosurface()".to_owned(),
            "separate" => "Scene.tree() with".to_owned(),
            _ => format!("octweave.{name}()"),
        }
    }
}

/// Warnings as Python shows them.
pub fn spelled(warnings: &[Message]) -> Vec<String> {
    warnings.iter().map(|warning| warning.spelled(&Keywords)).collect()
}
