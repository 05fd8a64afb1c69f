using System.Text.Json.Nodes;
using static Kalmar.JsonParts;

namespace Kalmar.Files;

/// <summary>What reading a file or a pipe found, as JSON in the manner of <see cref="JsonExtensions"/>.</summary>
public static class FileJsonExtensions
{
    /// <summary>The totals so far and the warnings, as <c>kalmar filter</c> gives them for a pipe.</summary>
    public static string ToJson(this StreamFilter filter)
    {
        ArgumentNullException.ThrowIfNull(filter);
        return Text(EstimateJson.Totals(filter.LogLikelihood, filter.Readings, filter.Rows), filter.Warnings);
    }

    /// <summary>The totals and the warnings, as <c>kalmar filter</c> and <c>kalmar smooth</c> give them for a file.</summary>
    public static string ToJson(this FilterSummary summary)
    {
        ArgumentNullException.ThrowIfNull(summary);
        JsonObject result = EstimateJson.Totals(summary.LogLikelihood, summary.Readings, summary.Rows);
        result["rejected"] = new JsonArray();
        return Text(result, summary.Warnings);
    }

    /// <summary>How the log was read, as <c>kalmar check</c> gives it under <c>data</c>. The warnings are in the model's analysis.</summary>
    public static string ToJson(this DataReport report)
    {
        ArgumentNullException.ThrowIfNull(report);
        return Text(Of(report));
    }

    private static JsonObject Of(DataReport report) =>
        new()
        {
            ["file"] = report.Data.File,
            ["format"] = report.Format,
            ["sheet"] = report.Sheet,
            ["encoding"] = report.Encoding,
            ["separator"] = report.Separator?.ToString(),
            ["decimal"] = report.DecimalMark.ToString(),
            ["header_line"] = report.HeaderLine > 0 ? report.HeaderLine : null,
            ["time_columns"] = Names(report.TimeColumns),
            ["time_reason"] = report.TimeReason,
            ["rows"] = report.Experiments.Sum(log => log.Rows),
            ["experiments"] = Map(
                report.Experiments.Where(log => log.Label is not null),
                log => log.Label!,
                log => new JsonObject
                {
                    ["rows"] = log.Rows,
                    ["first"] = log.TimeText(0),
                    ["last"] = log.TimeText(log.Rows - 1),
                }
            ),
            ["first"] = report.Data.TimeText(0),
            ["last"] = report.Data.TimeText(report.Data.Rows - 1),
            ["span"] = Number(report.Data.Times[^1] - report.Data.Times[0]),
            ["typical_step"] = Number(report.TypicalStep),
            ["shortest_step"] = Number(report.ShortestStep),
            ["longest_step"] = Number(report.LongestStep),
            ["gaps"] = report.Gaps,
            ["columns"] = Map(
                report.Columns,
                column => column.Name,
                column => new JsonObject
                {
                    ["title"] = column.Title,
                    ["number"] = column.Number,
                    ["empty_cells"] = column.EmptyCells,
                    ["min"] = Number(column.Min),
                    ["max"] = Number(column.Max),
                }
            ),
            ["with"] = List(report.AddedFiles.Select(Of)),
        };
}
