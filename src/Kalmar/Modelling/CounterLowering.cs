namespace Kalmar;

/// <summary>A counter gives a mean since its last value, which for the equations is an ordinary hold or window.</summary>
internal static class CounterLowering
{
    /// <summary>The definition with the stamp and the average that each counter implies.</summary>
    public static ModelDefinition Apply(ModelDefinition definition) =>
        definition with
        {
            Inputs = [.. definition.Inputs.Select(input => input.IsCounter ? Lower(input, definition.File) : input)],
            Sensors = [.. definition.Sensors.Select(sensor => sensor.IsCounter ? Lower(sensor, definition.File) : sensor)],
        };

    private static InputDefinition Lower(InputDefinition input, string? file) =>
        input is { Hold: Hold.Constant, Stamp: not Stamp.Middle }
            ? input with
            {
                Stamp = Stamp.End,
            }
            : throw new BadInputException(
                $"{input.Name} is a counter, so it is constant between two values. Remove its hold and stamp.",
                file,
                input.Line
            );

    private static SensorDefinition Lower(SensorDefinition sensor, string? file) =>
        sensor is { Stamp: Stamp.End, Value: null } && sensor.Average?.Text.Trim() is null or "interval" or "between-readings"
            ? sensor with
            {
                Average = "between-readings",
            }
            : throw new BadInputException(
                $"{sensor.Name} is a counter, so each reading is the mean since its column's last value. Remove its average, stamp and value.",
                file,
                sensor.Reads.Line
            );
}
