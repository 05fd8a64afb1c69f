using System.Text.Json.Nodes;
using static Kalmar.JsonParts;

namespace Kalmar;

/// <summary>The summary of a run of the filter or the smoother, as JSON. The rows themselves are a table.</summary>
internal static class EstimateJson
{
    public static JsonObject Totals(double logLikelihood, long readings, long rows) =>
        new()
        {
            ["log_likelihood"] = Number(logLikelihood),
            ["readings"] = readings,
            ["rows"] = rows,
        };

    /// <summary>Only the particle method has this key.</summary>
    public static JsonObject WithError(JsonObject result, double? logLikelihoodError)
    {
        if (logLikelihoodError is not null)
            result["log_likelihood_error"] = Number(logLikelihoodError);
        return result;
    }

    public static JsonObject Of(Estimates run)
    {
        JsonObject result = WithError(Totals(run.LogLikelihood, run.Readings, run.Rows), run.LogLikelihoodError);
        result["rejected"] = List(Rejected(run, 0));
        return result;
    }

    public static JsonObject Of(EstimateSet estimates)
    {
        JsonObject result = WithError(Totals(estimates.LogLikelihood, estimates.Readings, estimates.Rows), estimates.LogLikelihoodError);

        // Rows are numbered as in the table, which has one experiment after another.
        List<JsonObject> rejected = [];
        int rowsBefore = 0;
        foreach (Estimates run in estimates.Experiments)
        {
            foreach (JsonObject reading in Rejected(run, rowsBefore))
            {
                reading.Insert(0, "experiment", run.Data.Label);
                rejected.Add(reading);
            }

            rowsBefore += run.Rows;
        }

        result["rejected"] = List(rejected);
        result["experiments"] = Map(
            estimates.Experiments,
            run => run.Data.Label ?? "",
            run => Totals(run.LogLikelihood, run.Readings, run.Rows)
        );
        return result;
    }

    private static IEnumerable<JsonObject> Rejected(Estimates run, int rowsBefore)
    {
        // Most runs reject nothing, and a long one is then not gone through cell by cell.
        SensorEstimates[] gated = [.. run.Sensors.Where(sensor => sensor.Use.Contains(ReadingUse.Rejected))];
        return from row in Enumerable.Range(0, gated.Length == 0 ? 0 : run.Rows)
            from sensor in gated
            where sensor.Use[row] == ReadingUse.Rejected
            select new JsonObject
            {
                ["row"] = rowsBefore + row,
                ["time"] = run.TimeText(row),
                ["sensor"] = sensor.Name,
            };
    }
}
