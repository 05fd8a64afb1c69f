using System.Text.Encodings.Web;
using System.Text.Json.Nodes;

namespace Kalmar.Cli;

/// <summary>The library writes results as JSON. This is for what only a run knows: the files that it wrote, and results that it puts together.</summary>
internal static class Json
{
    public static JsonObject Parse(string result) => JsonNode.Parse(result)!.AsObject();

    /// <summary>The text in the library's layout, with these warnings in place of any that it had.</summary>
    public static string Text(JsonObject result, IEnumerable<KalmarWarning> warnings)
    {
        result["warnings"] = new JsonArray([
            .. warnings.Distinct().Select(warning => new JsonObject { ["code"] = warning.Code, ["message"] = warning.Message }),
        ]);
        return result.ToJsonString(
                new()
                {
                    WriteIndented = true,
                    NewLine = "\n",
                    Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
                }
            ) + "\n";
    }
}
