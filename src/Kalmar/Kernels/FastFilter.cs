using System.Runtime.Intrinsics;

namespace Kalmar;

/// <summary>
/// The Kalman filter in covariance form, a block of the timeline at a time. It is an order of magnitude faster than the
/// careful form but subtracts covariances, so it watches for lost digits and says when a block cannot be trusted.
/// This part holds the state and the watch; <see cref="FastKernel{T, TPack, TSize}"/> holds the arithmetic.
/// </summary>
internal abstract unsafe class FastFilter<T> : BlockFilter<T>
    where T : unmanaged, IScalar<T>
{
    // Rounding leaves P wrong by about ε times the largest variances it recently held. An innovation's variance must stay
    // above this share of them, which keeps ten digits.
    protected const double LeastShare = 1e-6;

    private readonly double[] earlierPeaks;
    private readonly double[] scales;

    protected FastFilter(Transitions<T> transitions, Timeline timeline, Arena arena)
        : base(timeline)
    {
        (System, Layout) = (transitions.System, transitions.Layout);
        Steps = new(transitions, timeline, arena);
        StateLength = (Layout.Size + 1) * Layout.Stride;
        Mean = arena.Take<T>(StateLength);
        Covariance = Mean + Layout.Stride;
        Peaks = arena.Take<double>(Layout.Size);
        LeastVariances = arena.Take<double>(timeline.Slots.Length);
        (earlierPeaks, scales) = (new double[Layout.Size], new double[Layout.Size]);
    }

    /// <summary>The mean, then the covariance, in padded rows.</summary>
    public override Span<T> State => new(Mean, StateLength);

    /// <summary>Whether the last block left the covariance alone, because it repeats.</summary>
    public bool WasSteady { get; protected set; }

    public StepTable<T> Steps { get; }

    protected LinearSystem<T> System { get; }

    protected TransitionLayout Layout { get; }

    protected T* Mean { get; }

    protected T* Covariance { get; }

    protected int StateLength { get; }

    /// <summary>By state, the largest variance in this block.</summary>
    protected double* Peaks { get; }

    /// <summary>By sensor, the least variance of an innovation in this block.</summary>
    protected double* LeastVariances { get; }

    /// <summary>The padded length of a row of this many states.</summary>
    public static int StrideFor(int size) => (size + PackWidth(size) - 1) / PackWidth(size) * PackWidth(size);

    public static FastFilter<T> Create(Transitions<T> transitions, Timeline timeline, Arena arena)
    {
        int size = transitions.Layout.Size;
        object filter = transitions switch
        {
            Transitions<Dual> dual when Vector512.IsHardwareAccelerated => Sized<Dual, DualPack8>(dual),
            Transitions<Dual> dual when Vector256.IsHardwareAccelerated => Sized<Dual, DualPack4>(dual),
            Transitions<Dual> dual => Sized<Dual, DualPack2>(dual),
            Transitions<Real> real when PackWidth(size) == 8 => Sized<Real, Pack8>(real),
            Transitions<Real> real when PackWidth(size) == 4 && StrideFor(size) % 8 == 0 => Sized<Real, Pack4Twice>(real),
            Transitions<Real> real when PackWidth(size) == 4 && StrideFor(size) % 12 == 0 => Sized<Real, Pack4Thrice>(real),
            Transitions<Real> real when PackWidth(size) == 4 => Sized<Real, Pack4>(real),
            _ => Sized<Real, Pack2>((Transitions<Real>)(object)transitions),
        };
        return (FastFilter<T>)filter;

        FastFilter<TScalar> Sized<TScalar, TPack>(Transitions<TScalar> typed)
            where TScalar : unmanaged, IScalar<TScalar>
            where TPack : unmanaged, IPack<TPack, TScalar> =>
            size switch
            {
                1 => new FastKernel<TScalar, TPack, Size1>(typed, timeline, arena),
                2 => new FastKernel<TScalar, TPack, Size2>(typed, timeline, arena),
                3 => new FastKernel<TScalar, TPack, Size3>(typed, timeline, arena),
                4 => new FastKernel<TScalar, TPack, Size4>(typed, timeline, arena),
                5 => new FastKernel<TScalar, TPack, Size5>(typed, timeline, arena),
                6 => new FastKernel<TScalar, TPack, Size6>(typed, timeline, arena),
                7 => new FastKernel<TScalar, TPack, Size7>(typed, timeline, arena),
                8 => new FastKernel<TScalar, TPack, Size8>(typed, timeline, arena),
                9 => new FastKernel<TScalar, TPack, Size9>(typed, timeline, arena),
                10 => new FastKernel<TScalar, TPack, Size10>(typed, timeline, arena),
                11 => new FastKernel<TScalar, TPack, Size11>(typed, timeline, arena),
                12 => new FastKernel<TScalar, TPack, Size12>(typed, timeline, arena),
                13 => new FastKernel<TScalar, TPack, Size13>(typed, timeline, arena),
                14 => new FastKernel<TScalar, TPack, Size14>(typed, timeline, arena),
                15 => new FastKernel<TScalar, TPack, Size15>(typed, timeline, arena),
                16 => new FastKernel<TScalar, TPack, Size16>(typed, timeline, arena),
                _ => new FastKernel<TScalar, TPack, AnySize>(typed, timeline, arena),
            };
    }

    public override void Load(CarefulFilter<T> careful, ReadOnlySpan<OpenWindow> slots)
    {
        base.Load(careful, slots);
        Restart();
    }

    /// <summary>Goes on from a <see cref="State"/> that was written from outside.</summary>
    public virtual void Restart()
    {
        for (int i = 0; i < Layout.Size; i++)
            Peaks[i] = Covariance[i * Layout.Stride + i].Value;
    }

    /// <summary>What carries slopes back through this filter's blocks. Only a filter of plain numbers has one.</summary>
    public abstract BlockSweep NewSweep(ModelAdjoints adjoints, Arena arena);

    protected override int Place(int i, int j) => (i + 1) * Layout.Stride + j;

    protected void BeginWatch()
    {
        for (int i = 0; i < System.States; i++)
            (earlierPeaks[i], Peaks[i]) = (Peaks[i], Covariance[i * Layout.Stride + i].Value);
        new Span<double>(LeastVariances, Timeline.Slots.Length).Fill(double.PositiveInfinity);
    }

    /// <summary>Whether the block just run kept its digits. Also makes P symmetric again.</summary>
    protected bool EndWatch(in TimelineBlock block, double* numbers)
    {
        int states = System.States,
            stride = Layout.Stride;
        for (int i = 0; i < states; i++)
            scales[i] = earlierPeaks[i] = Math.Max(earlierPeaks[i], Peaks[i]);
        if (block.LongestEvent >= 0)
        {
            // An unstable or long step magnifies the rounding that the readings before it left.
            T* flow = Steps.Over(Timeline.Events[block.LongestEvent], numbers + block.LongestNumber);
            for (int k = 0; k < states; k++)
            {
                for (int i = 0; i < states; i++)
                    scales[i] = Math.Max(scales[i], flow[k * stride + i].Value * earlierPeaks[k] * flow[k * stride + i].Value);
            }
        }

        bool isSound = Spans.AreFinite<T>(new(Mean, states));
        for (int sensor = 0; sensor < Timeline.Slots.Length; sensor++)
        {
            ReadOnlySpan<T> gains = System.SensorStates(sensor);
            double scale = 1e-280;
            for (int k = 0; k < states; k++)
                scale += gains[k].Value * scales[k] * gains[k].Value;
            isSound &= LeastVariances[sensor] > LeastShare * scale;
        }

        for (int i = 0; i < Layout.Size; i++)
        {
            for (int j = 0; j < i; j++)
            {
                // An unstable plant also magnifies any asymmetry, and readings do not damp it.
                T lower = Covariance[i * stride + j],
                    upper = Covariance[j * stride + i];
                double difference = lower.Value - upper.Value;
                isSound &= i >= states || difference * difference <= 1e-24 * scales[i] * scales[j];
                Covariance[i * stride + j] = Covariance[j * stride + i] = (lower + upper) * 0.5;
            }
        }

        return isSound;
    }

    private static int PackWidth(int size) =>
        T.Lanes > 1 ? 1
        : size > 4 && Vector512.IsHardwareAccelerated ? 8
        : size > 2 && Vector256.IsHardwareAccelerated ? 4
        : 2;
}
