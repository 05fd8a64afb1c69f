namespace Kalmar.Files;

/// <summary>One input's or sensor's column, as the model asks for it.</summary>
internal sealed record Channel(string Name, string Column, bool IsSensor)
{
    /// <summary>The log need not have it, as a log that only gives a simulation its times and inputs has no readings.</summary>
    public bool IsOptional { get; init; }
}

/// <summary>What is to be read from a log, and what the model says about it.</summary>
internal sealed class TableRequest(Model model, DataOptions options, string? groupColumn = null)
{
    public Model Model { get; } = model;

    public DataOptions Options { get; } = options;

    public DataLayout Layout => Model.Definition.Layout;

    public string? GroupColumn { get; } = groupColumn;

    public Channel[] Channels { get; } =
    [
        .. model.Definition.Inputs.Select(input => new Channel(input.Name, input.Column ?? input.Name, false)),
        // A simulation cannot be worked back into the columns that a reading is computed from, so it writes one of its own.
        .. model.Definition.Sensors.Select(sensor => new Channel(
            sensor.Name,
            sensor.Column ?? (sensor.Value is null ? sensor.Name : $"{sensor.Name}_simulated"),
            true
        )
        {
            IsOptional = options.AllowMissingSensors || sensor.Value is not null,
        }),
        .. (options.ReadTruth ? model.States : [])
            .Select(Dataset.TruthOf)
            .Except([.. model.Inputs, .. model.Sensors])
            .Select(name => new Channel(name, name, false) { IsOptional = true }),
    ];
}
