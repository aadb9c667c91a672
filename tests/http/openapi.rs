//! `/openapi.json`, held to the real routes and responses.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::common::{Reply, Server, encode};
use crate::{AABB, serve};

const TURTLE: &str = "text/turtle";
const QUERY: &str = "application/sparql-query";
const UPDATE: &str = "application/sparql-update";
const TERMS: &str = "SELECT * { VALUES ?x { <e:s> 1 'one'@en UNDEF } BIND(BNODE() AS ?y) }";

struct Description(Value);

impl Description {
    fn of(server: &Server) -> Self {
        Self(server.get("/openapi.json").json())
    }

    fn resolve<'a>(&'a self, value: &'a Value) -> &'a Value {
        value["$ref"]
            .as_str()
            .map_or(value, |target| self.0.pointer(&target[1..]).unwrap())
    }

    /// Route, method in capitals, and the operation.
    fn operations(&self) -> impl Iterator<Item = (&str, String, &Value)> {
        members(&self.0["paths"]).flat_map(|(route, item)| {
            let methods = members(item).filter(|&(key, _)| key != "parameters");
            methods.map(move |(method, operation)| (route, method.to_uppercase(), operation))
        })
    }

    /// Asserts that the operation describes the reply, and returns the key of its response.
    fn check_reply(&self, operation: &Value, reply: &Reply) -> String {
        let key = match reply.status {
            ..400 => reply.status.to_string(),
            _ => format!("{}XX", reply.status / 100),
        };
        let response = self.resolve(&operation["responses"][&key]);
        assert!(response.is_object(), "{reply:?} is not in {operation}");
        let content = &response["content"][reply.header("content-type").split(';').next().unwrap()];
        assert_eq!(
            content.is_object(),
            ![204, 304].contains(&reply.status),
            "{reply:?} is not in {response}"
        );
        if let Some(schema) = content.get("schema") {
            self.check_value(schema, &reply.json());
        }
        key
    }

    /// The part of JSON Schema that the description uses. Any other keyword fails.
    fn check_value(&self, schema: &Value, value: &Value) {
        let schema = self.resolve(schema);
        let among =
            |rule: &Value, item: &Value| rule == item || elements(rule).any(|one| one == item);
        for (keyword, rule) in members(schema) {
            match keyword {
                "type" => assert!(
                    among(rule, &type_name(value).into()),
                    "{value} is no {rule}"
                ),
                "enum" => assert!(among(rule, value), "{value} is not in {rule}"),
                "items" => elements(value).for_each(|item| self.check_value(rule, item)),
                "required" => {
                    let has = |name: &Value| value.get(name.as_str().unwrap()).is_some();
                    assert!(elements(rule).all(has), "{value} lacks one of {rule}");
                }
                "additionalProperties" => {
                    for (name, member) in members(value) {
                        let schema = schema["properties"].get(name).unwrap_or(rule);
                        assert!(schema.is_object(), "{name} is not described");
                        self.check_value(schema, member);
                    }
                }
                "properties" | "description" | "default" => {}
                unknown => panic!("{unknown} is not checked"),
            }
        }
    }
}

fn members(value: &Value) -> impl Iterator<Item = (&str, &Value)> {
    value
        .as_object()
        .into_iter()
        .flatten()
        .map(|(key, value)| (key.as_str(), value))
}

fn elements(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn type_name(value: &Value) -> &'static str {
    match value {
        Value::Null => "null",
        Value::Bool(_) => "boolean",
        Value::Number(number) if number.is_f64() => "number",
        Value::Number(_) => "integer",
        Value::String(_) => "string",
        Value::Array(_) => "array",
        Value::Object(_) => "object",
    }
}

#[test]
fn it_describes_every_route_with_its_methods() {
    let server = Server::start(&[]);
    let description = Description::of(&server);
    assert_eq!(description.0["info"]["version"], env!("CARGO_PKG_VERSION"));
    // A router cannot list its routes, so they are read off its source.
    let calls = include_str!("../../src/server/mod.rs")
        .split(".route(")
        .skip(1);
    let routes = calls.map(|call| call.split('"').nth(1).unwrap().replace('*', ""));
    let described = members(&description.0["paths"]).map(|(route, _)| route.to_owned());
    let routes: BTreeSet<_> = routes.chain(["/console/{file}".into()]).collect();
    assert_eq!(routes, described.collect());
    for route in routes {
        let refusal = server
            .send("TRACE", &route.replace("{name}", "g"), &[], "")
            .expect(405);
        let allowed = refusal
            .header("allow")
            .split(',')
            .filter(|&method| method != "HEAD");
        let described = description
            .operations()
            .filter(|(other, ..)| *other == route);
        let described: BTreeSet<_> = described.map(|(_, method, _)| method).collect();
        assert_eq!(described, allowed.map(String::from).collect(), "{route}");
    }
}

#[test]
fn every_response_is_described_and_every_described_success_is_real() {
    let server = serve(AABB, &["--max-query-mb", "1"]);
    let description = Description::of(&server);
    let by_get = |path| format!("{path}?explain&query={}", encode(TERMS));
    let too_large = " ".repeat(2 << 20);
    let mut seen = BTreeSet::new();
    for (method, target, kind, body) in [
        ("GET", "/", "", ""),
        ("GET", "/console/main.js", "", ""),
        ("GET", "/health", "", ""),
        ("GET", "/metrics", "", ""),
        ("GET", "/openapi.json", "", ""),
        ("GET", "/query", "", ""),
        ("GET", &by_get("/query"), "", ""),
        ("GET", &by_get("/sparql"), "", ""),
        ("POST", "/query", QUERY, "ASK {"),
        ("POST", "/query", QUERY, &too_large),
        ("POST", "/query", QUERY, "ASK {}"),
        ("POST", "/sparql", QUERY, TERMS),
        ("POST", "/sparql", UPDATE, "CREATE GRAPH <e:g>"),
        ("POST", "/", QUERY, TERMS),
        ("POST", "/", UPDATE, "CLEAR NAMED"),
        ("POST", "/update", UPDATE, "CLEAR NAMED"),
        ("POST", "/update", TURTLE, ""),
        (
            "POST",
            "/paths",
            "application/json",
            r#"{"regex": "a | c", "mode": "shortest"}"#,
        ),
        ("GET", "/rules", "", ""),
        ("GET", "/stats", "", ""),
        ("PUT", "/store?default", TURTLE, "<e:s> <e:p> 1 ."),
        ("PUT", "/store?graph=e:h", TURTLE, ""),
        ("POST", "/store?default", TURTLE, ""),
        ("POST", "/store", TURTLE, ""),
        ("GET", "/store", "", ""),
        ("DELETE", "/store", "", ""),
        ("GET", "/store/g", "", ""),
        ("PUT", "/store/g", TURTLE, ""),
        ("PUT", "/store/g", TURTLE, ""),
        ("POST", "/store/g", TURTLE, ""),
        ("DELETE", "/store/g", "", ""),
        ("POST", "/store/g", TURTLE, ""),
        ("GET", "/store/g", "", ""),
    ] {
        let route = target.split('?').next().unwrap().replace("/g", "/{name}");
        let route = route.replace("main.js", "{file}");
        let operation = &description.0["paths"][&route][method.to_lowercase()];
        let mut replies = vec![server.send(method, target, &[("content-type", kind)], body)];
        if replies[0].headers.contains_key("etag") {
            let known = [("if-none-match", replies[0].header("etag"))];
            replies.push(server.send(method, target, &known, body));
        }
        for reply in replies {
            let status = description.check_reply(operation, &reply);
            seen.insert((route.clone(), method.to_owned(), status));
        }
    }
    for (route, method, operation) in description.operations() {
        for (status, response) in members(&operation["responses"]) {
            let key = (route.to_owned(), method.clone(), status.to_owned());
            assert!(
                status.ends_with("XX") || seen.contains(&key),
                "{key:?} never came"
            );
            if key.1 == "GET" && status == "200" {
                for (media_type, _) in members(&description.resolve(response)["content"]) {
                    assert!(
                        serves(&server, route, media_type),
                        "{route} has no {media_type}"
                    );
                }
            }
        }
    }
}

fn serves(server: &Server, route: &str, media_type: &str) -> bool {
    ["", "?default", "?query=ASK%7B%7D"]
        .iter()
        .any(|parameters| {
            let path = route.replace("{name}", "g").replace("{file}", "main.js") + parameters;
            let reply = server.send("GET", &path, &[("accept", media_type)], "");
            reply.header("content-type").starts_with(media_type)
        })
}

#[test]
fn the_fields_and_choices_of_paths_are_those_that_the_server_takes() {
    let server = Server::start(&[]);
    let description = Description::of(&server);
    let fields = &description.0["components"]["schemas"]["PathRequest"]["properties"];
    let names = members(fields).map(|(name, _)| name.into()).collect();
    for (request, described) in [
        (json!({ "?": 0 }), &Value::Array(names)),
        (json!({ "mode": "?" }), &fields["mode"]["enum"]),
        (json!({ "algorithm": "?" }), &fields["algorithm"]["enum"]),
    ] {
        let problem = server.paths(request).problem(400, "expected one of");
        let quoted = problem["detail"]
            .as_str()
            .unwrap()
            .split('`')
            .skip(3)
            .step_by(2);
        assert_eq!(&quoted.collect::<Value>(), described);
    }
}
