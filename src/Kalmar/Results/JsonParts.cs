using System.Globalization;
using System.Text.Encodings.Web;
using System.Text.Json.Nodes;

namespace Kalmar;

/// <summary>The pieces of a result as JSON: numbers in full, and null for what has no value.</summary>
internal static class JsonParts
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

    /// <summary>Items by name. Logs may share a label and keys may not, so a name that comes again is numbered, as in "north (2)".</summary>
    public static JsonObject Map<TItem>(IEnumerable<TItem> items, Func<TItem, string> name, Func<TItem, JsonNode?> value)
    {
        JsonObject map = [];
        foreach (TItem item in items)
        {
            string key = name(item);
            for (int repeat = 2; map.ContainsKey(key); repeat++)
                key = string.Create(CultureInfo.InvariantCulture, $"{name(item)} ({repeat})");
            map[key] = value(item);
        }

        return map;
    }

    public static JsonArray Warnings(IEnumerable<KalmarWarning> warnings) =>
        List(warnings.Select(warning => new JsonObject { ["code"] = warning.Code, ["message"] = warning.Message }));

    /// <summary>A whole result, which ends with its warnings.</summary>
    public static string Text(JsonObject result, IEnumerable<KalmarWarning> warnings)
    {
        result["warnings"] = Warnings(warnings.Distinct());
        return Text(result);
    }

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
