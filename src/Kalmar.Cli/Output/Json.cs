using System.Text.Encodings.Web;
using System.Text.Json.Nodes;

namespace Kalmar.Cli;

/// <summary>The pieces of --json output: numbers in full, and null for what has no value.</summary>
internal static class Json
{
    public static JsonNode? Number(double? value) => value is { } number && double.IsFinite(number) ? number + 0.0 : null;

    public static JsonArray List(IEnumerable<JsonNode?> items) => new([.. items]);

    public static JsonArray Numbers(IEnumerable<double> values) => List(values.Select(value => Number(value)));

    public static JsonArray Names(IEnumerable<string> names) => List(names.Select(name => (JsonNode)name));

    public static JsonArray? Matrix(double[,]? matrix) =>
        matrix is null
            ? null
            : List(
                Enumerable
                    .Range(0, matrix.GetLength(0))
                    .Select(i => Numbers(Enumerable.Range(0, matrix.GetLength(1)).Select(j => matrix[i, j])))
            );

    public static JsonObject Map<TItem>(IEnumerable<TItem> items, Func<TItem, string> name, Func<TItem, JsonNode?> value) =>
        new(items.Select(item => KeyValuePair.Create(name(item), value(item))));

    public static JsonArray Warnings(IEnumerable<KalmarWarning> warnings) =>
        List(warnings.Select(warning => new JsonObject { ["code"] = warning.Code, ["message"] = warning.Message }));

    public static string Text(JsonObject result) =>
        result.ToJsonString(
            new()
            {
                WriteIndented = true,
                NewLine = "\n",
                Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
            }
        ) + "\n";
}
