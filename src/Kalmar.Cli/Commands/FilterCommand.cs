using System.CommandLine;
using Kalmar.Files;

namespace Kalmar.Cli;

internal sealed class FilterCommand : EstimateCommand
{
    private readonly Argument<string> dataPath = DataPath(description: "The log, or - to filter rows from a pipe as they arrive.");
    private readonly Option<string> state = Text(
        "--state",
        "FILE",
        "With a pipe: resume from this file if it exists, and save to it at the end."
    );
    private readonly Option<string> history = Text(
        "--history",
        "DURATION",
        "With a pipe: remember this much more, for windows whose length an input sets."
    );

    public FilterCommand()
        : base("filter", "Estimate the states at each row from the readings up to it.", "room.toml room.csv --ahead 6h --out states.csv") =>
        Takes([
            ModelPath,
            dataPath,
            OutFor("the estimates"),
            Every,
            Ahead,
            Reject,
            Signals,
            Parameters,
            Method,
            Particles,
            Seed,
            From,
            To,
            state,
            history,
            .. Draws("states", "residuals", "variances", TrackOption.Kind),
            Track,
        ]);

    public override int Run(Invocation call)
    {
        // Experiments are listed one after another, so a log that is split is read to its end, from a pipe too.
        Model model = call.LoadModel();
        bool isPipe = call.Get(dataPath) == "-" && (model.Definition.Layout.ExperimentColumn is null || call.Has(state));
        if (
            (
                (Option[])(isPipe ? [Every, Ahead, Signals, Parameters, From, To, With, Plot, Report, Track] : [state, history])
            ).FirstOrDefault(call.Has) is
            { } misplaced
        )
            throw new BadInputException(
                isPipe
                    ? $"{misplaced.Name} needs the log as a file, not a pipe."
                    : $"{misplaced.Name} is for rows from a pipe: kalmar filter MODEL - {misplaced.Name} ..."
            );
        return isPipe ? Stream(call, model) : Estimate(call, model, call.Get(dataPath)!, smooths: false);
    }

    /// <summary>Runs the filter until its input ends, fails or is interrupted. In each case the rows so far stand, and the state is saved.</summary>
    private static Exception? Pump(StreamFilter filter, Invocation call, Stream output)
    {
        // Reading a pipe cannot be cancelled, so it gets a thread of its own, which is left behind on Ctrl-C.
        Task reading = Task.Factory.StartNew(() => filter.Run(call.Terminal.Input, output), TaskCreationOptions.LongRunning);
        Exception? failure = null;
        try
        {
            reading.WaitAsync(call.Cancellation).GetAwaiter().GetResult();
        }
        catch (Exception error) when (error is KalmarException or OperationCanceledException or IOException)
        {
            failure = error;
        }

        filter.Stop();
        return failure;
    }

    private int Stream(Invocation call, Model model)
    {
        if (call.Out is { } path && Path.GetExtension(path).ToLowerInvariant() is ".parquet" or ".gz" or ".xlsx" or ".tsv")
            throw new BadInputException("estimates from a pipe are written as CSV.", path);
        var filter = new StreamFilter(
            model,
            new() { Reject = call.Number(Reject), History = call.Duration(history, model) ?? 0 },
            call.OutputPath(state)
        );
        Exception? failure = null;
        if (call.Out is null or "-")
            failure = Pump(filter, call, call.IsJson ? System.IO.Stream.Null : call.Terminal.Output);
        else
            OutputFile.Write(call.Out, file =>
                failure =
                    Pump(filter, call, file) is var error && (error is IOException || (error is not null && filter.Rows == 0))
                        ? throw error
                        : error
            );

        if (failure is null && (call.IsJson || call.Out is not (null or "-")))
            return call.Finish(filter.Warnings, filter.ToJson, page =>
                page.Line(Summary("Filtered", filter.LogLikelihood, filter.Readings, filter.Rows))
            );
        foreach (KalmarWarning warning in filter.Warnings)
            call.Terminal.Note($"warning: {warning.Message}");
        return failure is null ? Application.Done : throw failure;
    }
}
