using System.Text.Json.Nodes;
using Kalmar.Files;

namespace Kalmar.Cli;

/// <summary>How a log was read, as text and as JSON.</summary>
internal static class DataView
{
    public static Page Describe(Page page, DataReport report) => report.With.Prepend(report).Aggregate(page, DescribeFile);

    private static Page DescribeFile(Page page, DataReport report)
    {
        Dataset data = report.Data;
        string? separator = report.Separator switch
        {
            null => null,
            ' ' => "aligned columns",
            '\t' => "separated by tabs",
            var mark => $"separated by '{mark}'",
        };
        string?[] file =
        [
            report.Format,
            report.Sheet is null ? null : $"{(report.Format == "Excel" ? "sheet" : "file")} '{report.Sheet}'",
            report.Encoding,
            separator,
            report.DecimalMark == ',' ? "decimal commas" : null,
        ];
        return page.Gap()
            .Line(
                $"{data.File}: {string.Join(", ", file.OfType<string>())}; {(report.HeaderLine > 0 ? $"header on line {report.HeaderLine}" : "no header")}."
            )
            .Line(
                $"Time: {report.TimeStyle}{(report.TimeColumns.Count > 0 ? $", from '{string.Join("' and '", report.TimeColumns)}'" : "")}. {report.TimeReason}"
            )
            .Line(
                data.Label is null
                    ? null
                    : $"Experiments: {report.Experiments.Count:N0}, with {(report.Experiments.Min(log => log.Rows) is var fewest && fewest < report.Experiments.Max(log => log.Rows) ? $"{fewest:N0} to " : "")}{Page.Count(report.Experiments.Max(log => log.Rows), "row")} each. The first is '{data.Label}'."
            )
            .Line(
                $"Span{(data.Label is null ? "" : " of the first")}{(report.With.Count > 0 ? ", with the files below" : "")}: {Page.Count(data.Rows, "row")} from {data.TimeText(0)} to {data.TimeText(data.Rows - 1)}{(data.TimeUnit is null ? "" : $", which is {Page.Duration(data.Times[^1] - data.Times[0], data.TimeUnit)}")}."
            )
            .Line(
                double.IsNaN(report.TypicalStep)
                    ? null
                    : $"Steps: usually {Page.Duration(report.TypicalStep, data.TimeUnit)}, from {Page.Number(report.ShortestStep)} to {Page.Number(report.LongestStep)}; {Page.Count(report.Gaps, "gap")} of more than three usual steps."
            )
            .Table(
                ["name", "read from", "column", "empty cells", "least", "greatest"],
                report.Columns.Select(column =>
                    (string[])
                        [
                            column.Name,
                            $"'{column.Title}'",
                            $"{column.Number}",
                            $"{column.EmptyCells}",
                            Page.Number(column.Min, 6),
                            Page.Number(column.Max, 6),
                        ]
                )
            );
    }

    public static JsonObject ToJson(DataReport report) =>
        new()
        {
            ["file"] = report.Data.File,
            ["format"] = report.Format,
            ["sheet"] = report.Sheet,
            ["encoding"] = report.Encoding,
            ["separator"] = report.Separator?.ToString(),
            ["decimal"] = report.DecimalMark.ToString(),
            ["header_line"] = report.HeaderLine > 0 ? report.HeaderLine : null,
            ["time_columns"] = Json.Names(report.TimeColumns),
            ["time_reason"] = report.TimeReason,
            ["rows"] = report.Experiments.Sum(log => log.Rows),
            ["experiments"] = Json.Map(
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
            ["span"] = Json.Number(report.Data.Times[^1] - report.Data.Times[0]),
            ["typical_step"] = Json.Number(report.TypicalStep),
            ["shortest_step"] = Json.Number(report.ShortestStep),
            ["longest_step"] = Json.Number(report.LongestStep),
            ["gaps"] = report.Gaps,
            ["columns"] = Json.Map(
                report.Columns,
                column => column.Name,
                column => new JsonObject
                {
                    ["title"] = column.Title,
                    ["number"] = column.Number,
                    ["empty_cells"] = column.EmptyCells,
                    ["min"] = Json.Number(column.Min),
                    ["max"] = Json.Number(column.Max),
                }
            ),
            ["with"] = Json.List(report.With.Select(ToJson)),
        };
}
