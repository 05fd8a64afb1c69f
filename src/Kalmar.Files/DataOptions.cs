namespace Kalmar.Files;

/// <summary>Which rows of a log count, and which files it is joined from.</summary>
public sealed record DataOptions
{
    /// <summary>The first stamp that counts, written as the log writes them or as an ISO date. Inputs and windows still come from the whole log.</summary>
    public string? From { get; init; }

    /// <summary>The last stamp that counts. A date alone covers its whole day.</summary>
    public string? To { get; init; }

    /// <summary>The paths of files to add to the log, matched by time. One that has a sensor adds rows; one with only inputs adds values.</summary>
    public IReadOnlyList<string> AddedFiles { get; init; } = [];

    /// <summary>Whether the sensors' columns may be absent, as in a log that only gives a simulation its times and inputs.</summary>
    public bool AllowMissingSensors { get; init; }

    /// <summary>Whether to read the X_true columns that a simulated log has, so that figures can show them.</summary>
    public bool ReadTruth { get; init; }

    /// <inheritdoc cref="TableRequest.MostRows"/>
    internal int MostRows { get; init; } = int.MaxValue;
}
