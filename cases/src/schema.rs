//! The JSON Schema of scenario files, drawn from the elements' own types.

use schemars::generate::SchemaSettings;
use schemars::transform::{RecursiveTransform, Transform};
use schemars::{JsonSchema, Schema};
use serde_json::{Value, json};

use super::elements::{ENABLED, KINDS, Settings};
use super::limits;

/// A schema for editors. It requires no key, since a set or an extended scenario may supply any.
pub fn json_schema() -> Value {
    let settings = SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true);
    let mut generator = settings.into_generator();
    let mut root = Settings::json_schema(&mut generator).to_value();
    for kind in KINDS {
        let mut table = (kind.schema)(&mut generator).to_value();
        add_enabled(&mut table);
        root["properties"][kind.name] = match kind.named {
            true => json!({ "type": "object", "additionalProperties": removable(table) }),
            false => removable(table),
        };
    }
    let mut root = Schema::try_from(root).expect("a struct's schema is an object");
    RecursiveTransform(fit_to_toml).transform(&mut root);

    let mut root = root.to_value();
    root["$schema"] = json!("http://json-schema.org/draft-07/schema#");
    root["title"] = json!("Faultwave scenario");
    root["properties"]["extends"] = json!({
        "type": "string",
        "description": "A built-in scenario or a file, whose keys this one changes.",
    });
    root["properties"]["sets"] =
        json!({ "type": "object", "additionalProperties": removable(set()) });
    root
}

fn add_enabled(table: &mut Value) {
    match table.get_mut("anyOf").and_then(Value::as_array_mut) {
        Some(kinds) => kinds.iter_mut().for_each(add_enabled),
        None => {
            let description = "With false, the element is left out. Default: true.";
            let own = &mut table["properties"][ENABLED];
            if own.is_null() {
                *own = json!({ "type": "boolean", "description": description });
            }
        }
    }
}

fn removable(table: Value) -> Value {
    json!({ "anyOf": [table, { "const": false }] })
}

/// Forbids unknown keys, and puts TOML's `false` for an absent value in place of JSON's null.
fn fit_to_toml(schema: &mut Schema) {
    if schema.get("properties").is_some() {
        schema.insert("additionalProperties".into(), false.into());
        schema.remove("required");
    }
    match schema.get_mut("type") {
        Some(Value::Array(types)) => replace(types, json!("null"), json!("boolean")),
        Some(only) => replace(std::slice::from_mut(only), json!("null"), json!("boolean")),
        None => {}
    }
    if let Some(Value::Array(choices)) = schema.get_mut("enum") {
        replace(choices, Value::Null, json!(false));
    }
}

fn replace(values: &mut [Value], old: Value, new: Value) {
    values.iter_mut().filter(|value| **value == old).for_each(|value| *value = new.clone());
}

fn set() -> Value {
    let tables =
        |description: &str| json!({ "type": ["object", "array"], "description": description });
    json!({
        "type": "object",
        "description": "Any key of the scenario with a value, a list, { from, to, step }, \
            { from, to, count }, { uniform }, { log_uniform }, { normal, within } or { choice }. \
            Every combination is one case.",
        "properties": {
            "draws": {
                "type": "integer",
                "minimum": 1,
                "maximum": limits::CASES,
                "description": "The cases made of each combination, each with its own draws.",
            },
            "as_built": {
                "type": ["boolean", "array", "object"],
                "description": "With true, each case draws what an owner cannot know well.",
            },
            "together": tables("Lists of equal length whose values vary together."),
            "union": tables("Parts whose cases follow one another. Each also has the set's axes."),
        },
    })
}
