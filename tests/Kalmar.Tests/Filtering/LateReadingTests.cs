namespace Kalmar.Tests;

public class LateReadingTests
{
    private static readonly double[] Readings = [-1.9, -0.2, -0.4, -1, 0.7, 0.3];

    [Theory]
    [InlineData("x = \"w - x\"", 400, 1)]
    [InlineData("x = \"w - x\"", 600, 1)]
    [InlineData("x = \"w - x\"", 400, 400)]
    [InlineData("x = \"w - x\"", 3000, 5000)]
    [InlineData("x = \"v\" | v = \"w - 5*x - 2*v\"", 400, 1)]
    [InlineData("x = \"v\" | v = \"w - 5*x - 2*v\"", 900, 900)]
    public void Rows_long_before_a_stable_states_first_reading_are_empty_and_the_rest_are_as_without_them(
        string states,
        double wait,
        int emptyRows
    )
    {
        Model model = Inline(
            $"[noises] | w = {{ intensity = 1 }} | [states] | {states} | level = \"0\" | [sensors] | y = {{ reads = \"x\", sd = 0.1 }} | z = {{ reads = \"level\", sd = 1 }}"
        );
        double[] times = [.. Readings.Select((_, row) => wait + row)],
            late = [.. Enumerable.Repeat(double.NaN, emptyRows), .. Readings];
        Estimates alone = model.Smooth(Dataset.From(times, ("y", Readings), ("z", Readings))),
            whole = model.Smooth(
                Dataset.From([.. Enumerable.Range(0, emptyRows).Select(row => wait * row / emptyRows), .. times], ("y", late), ("z", late))
            );

        Near([double.NaN, double.NaN], [whole.States["x"].Mean[0], whole.States["x"].Sd[0]]);
        Near(alone.States["x"].Mean, whole.States["x"].Mean.Skip(emptyRows), 1e-8);
        Near(alone.States["x"].Sd, whole.States["x"].Sd.Skip(emptyRows), 1e-8);
        Assert.All(whole.States["level"].Mean, level => Near(Readings.Average(), level));
        Assert.DoesNotContain(whole.States["x"].Sd, double.IsInfinity);
    }
}
