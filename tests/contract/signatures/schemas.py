"""Reading an OpenAPI document."""


def with_only_objects_named(document):
    """The document with each enum and type alias written out where it is used."""
    named = document["components"]["schemas"]

    def written_out(node):
        if isinstance(node, list):
            return [written_out(each) for each in node]
        if not isinstance(node, dict):
            return node
        if "$ref" in node and "properties" not in (target := named[node["$ref"].rpartition("/")[2]]):
            return written_out(target | {key: value for key, value in node.items() if key != "$ref"})
        return {key: written_out(value) for key, value in node.items()}

    return written_out(document)


def operations(document):
    """By `operationId`, each with its method and path."""
    return {
        operation["operationId"]: operation | {"method": method.upper(), "path": path}
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }


def is_calculation(operation):
    return "202" in operation["responses"]


def request_of(operation):
    return _json_schema(operation.get("requestBody", {}))


def answer_of(operation):
    return _json_schema(next(response for status, response in operation["responses"].items() if status < "300"))


def query_of(operation):
    parameters = [each for each in operation.get("parameters", []) if each["in"] == "query"]
    return {each["name"]: {"description": each.get("description", "")} | each["schema"] for each in parameters}


def forms(schema):
    """The alternatives that a schema allows."""
    choices = schema.get("anyOf") or schema.get("oneOf")
    return [form for choice in choices for form in forms(choice)] if choices else [schema]


def name_of(schema):
    """The name of the object that it refers to, if it does. One that is both sent and answered has a suffix."""
    return identifier(schema["$ref"].rpartition("/")[2]) if "$ref" in schema else None


def identifier(name):
    return name.replace("-", "")


def objects(document):
    return {identifier(name): schema for name, schema in document["components"]["schemas"].items()}


def values_of(mapping):
    """The schema of a mapping's values."""
    values = next(iter(mapping.get("patternProperties", {}).values()), mapping.get("additionalProperties"))
    return values if isinstance(values, dict) else {}


def _json_schema(message):
    return message.get("content", {}).get("application/json", {}).get("schema", {})
