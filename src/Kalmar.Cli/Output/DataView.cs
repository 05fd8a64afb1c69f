using Kalmar.Files;

namespace Kalmar.Cli;

/// <summary>How a log was read, as text.</summary>
internal static class DataView
{
    public static Page Describe(Page page, DataReport report) => report.AddedFiles.Prepend(report).Aggregate(page, DescribeFile);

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
                $"Span{(data.Label is null ? "" : " of the first")}{(report.AddedFiles.Count > 0 ? ", with the files below" : "")}: {Page.Count(data.Rows, "row")} from {data.TimeText(0)} to {data.TimeText(data.Rows - 1)}{(data.TimeUnit is null ? "" : $", which is {Page.Duration(data.Times[^1] - data.Times[0], data.TimeUnit)}")}."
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
}
