namespace Kalmar;

/// <summary>
/// A live filter's actions as the three columns of a saved filter. That format has one code for both the kind and the target:
/// 0, 1, 2… reset the state of that index, and −1, −2, −3… set the intensity of the first, second, third… white source.
/// </summary>
internal sealed class SavedActions(int rows)
{
    public double[] Codes { get; } = new double[rows];

    public double[] Values { get; } = new double[rows];

    public double[] Sds { get; } = new double[rows];

    public static SavedActions Of(LiveEngine engine)
    {
        var saved = new SavedActions(engine.Table.Count);
        for (int row = 0; row < engine.Table.Count; row++)
        {
            (saved.Codes[row], saved.Values[row], saved.Sds[row]) = engine.ActionAt(row) is { } action
                ? (action.Kind == LiveActionKind.ResetState ? action.Target : -(action.Target + 1), action.Value, action.Sd)
                : (double.NaN, double.NaN, double.NaN);
        }

        return saved;
    }

    /// <summary>Puts the actions in the engine's rows. False if one of them makes no sense for its model.</summary>
    public bool TryCopyTo(LiveEngine engine)
    {
        for (int row = 0; row < Codes.Length; row++)
        {
            (double code, double value) = (Codes[row], Values[row]);
            if (double.IsNaN(code))
                continue;
            (LiveActionKind kind, double target) = code < 0 ? (LiveActionKind.SetIntensity, -code - 1) : (LiveActionKind.ResetState, code);
            bool isSound =
                kind == LiveActionKind.SetIntensity
                    ? target < engine.Dynamics.IntensityOverrides.Length && !(value < 0)
                    : target < engine.Model.States.Count && !double.IsNaN(value);
            if (!isSound || !double.IsInteger(code))
                return false;
            engine.SetAction(row, new(kind, (int)target, value, Sds[row]));
        }

        return true;
    }
}
