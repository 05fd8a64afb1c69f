using System.Runtime.CompilerServices;

namespace Kalmar;

internal sealed unsafe partial class FastKernel<T, TPack, TSize>
{
    public override BlockSweep NewSweep(ModelAdjoints adjoints, Arena arena) =>
        typeof(T) == typeof(Real) ? new Sweep(this, adjoints, arena) : throw new NotSupportedException();

    /// <summary>
    /// The kernel's arithmetic backwards, with λ = ∂log L/∂x and Λ = 2·∂log L/∂P as in the smoother of Bryson and Frazier. A bar marks
    /// the slope of log L by any other number. A step costs three products, beside the two that filtering it again takes.
    /// </summary>
    private sealed partial class Sweep : BlockSweep
    {
        private readonly FastKernel<T, TPack, TSize> kernel;
        private readonly ModelAdjoints adjoints;
        private readonly Arena arena;
        private readonly int mostEvents;
        private readonly TPack* byMean;
        private readonly TPack* byCovariance;
        private readonly TPack* scratch;
        private readonly TPack* tape;
        private readonly Note* notes;
        private readonly T* innovations;
        private readonly T* variances;

        // How many readings each one stands for.
        private double weight = 1;

        public Sweep(FastKernel<T, TPack, TSize> kernel, ModelAdjoints adjoints, Arena arena)
        {
            (this.kernel, this.adjoints, this.arena) = (kernel, adjoints, arena);
            mostEvents = kernel.Timeline.Blocks.Max(block => block.EndEvent - block.FirstEvent);
            byMean = arena.Take<TPack>(kernel.StatePacks);
            byCovariance = byMean + kernel.Packs;
            scratch = arena.Take<TPack>(kernel.Packs);
            tape = arena.Take<TPack>(mostEvents * 2 * kernel.StatePacks);
            notes = arena.Take<Note>(mostEvents);
            innovations = arena.Take<T>(kernel.Timeline.MostReadingsInBlock);
            variances = arena.Take<T>(kernel.Timeline.MostReadingsInBlock);
        }

        public override double* ByState => (double*)byMean;

        public override void Run(in TimelineBlock block)
        {
            fixed (TimelineEvent* events = kernel.Timeline.Events)
            fixed (double* numbers = kernel.Timeline.Numbers)
                Undo(Record(events + block.FirstEvent, events + block.EndEvent, numbers + block.FirstNumber));
        }

        /// <summary>Filters events while taking notes, and gives the end of those.</summary>
        [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
        private Note* Record(TimelineEvent* next, TimelineEvent* end, double* numbers)
        {
            EventDecoder decoder = kernel.Timeline.Decoder;
            var recorder = new Recorder(this);
            for (; next < end; next++)
                decoder.Decode(*next, ref numbers, ref recorder);
            return recorder.Next;
        }

        [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
        private void Undo(Note* end)
        {
            for (Note* note = end - 1; note >= notes; note--)
            {
                if (note->Event.Kind == EventKind.Advance)
                    UndoStep(note);
                else if (note->Event.Kind is EventKind.Snapshot or EventKind.Mean)
                    UndoReading(note);
                else if (note->Event.Kind == EventKind.Open)
                    Forget(note->Event.Slot);
                else if (note->Event.Kind == EventKind.Redraw)
                    UndoRedraw(note->Event.Value);
            }

            // As with P, an unstable plant would magnify any asymmetry.
            double* entries = (double*)byCovariance;
            for (int i = 0, stride = kernel.Stride; i < kernel.Size; i++)
            {
                for (int j = 0; j < i; j++)
                    entries[i * stride + j] = entries[j * stride + i] = (entries[i * stride + j] + entries[j * stride + i]) / 2;
            }
        }

        [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
        private void UndoStep(Note* note)
        {
            FastKernel<T, TPack, TSize> filter = kernel;
            nint size = filter.Size,
                packs = filter.Packs;
            TPack* flow = note->Rows,
                product = filter.product,
                byFlow = (TPack*)adjoints.Steps.Of(note->Event),
                byNoise = byFlow + (size + filter.drives + 1) * packs;

            // F̄ᵀ += x·λᵀ + P·Fᵀ·Λ, Ḡᵀ += drives·λᵀ, Q̄ += Λ/2
            Multiply((T*)flow, byCovariance, filter.zeros, product, isTransposed: true);
            Multiply((T*)(note->State + packs), product, byFlow, byFlow, isTransposed: false);
            for (nint pack = 0; pack < packs; pack++)
            {
                AddByMean(byFlow + pack, note->State, note->Numbers, byMean[pack]);
                for (nint i = 0, at = pack; i < size; i++, at += packs)
                    byNoise[at] = TPack.AddKnown(0.5, byCovariance[at], byNoise[at]);
                scratch[pack] = filter.Combine((T*)byMean, flow + pack);
            }

            // λ ← Fᵀ·λ, Λ ← Fᵀ·Λ·F
            for (nint pack = 0; pack < packs; pack++)
                byMean[pack] = scratch[pack];
            Multiply((T*)product, flow, filter.zeros, byCovariance, isTransposed: false);
        }

        /// <summary>Adds to one pack of the slopes by F, G and the offset what they owe to moving the mean.</summary>
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private void AddByMean(TPack* rows, TPack* mean, double* drives, TPack slope)
        {
            kernel.AddToRows((T*)mean, slope, rows);
            rows += kernel.Size * kernel.Packs;
            for (int drive = 0; drive < kernel.drives; drive++, rows += kernel.Packs)
                *rows = TPack.AddKnown(drives[drive], slope, *rows);
            *rows += slope;
        }

        [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
        private void Multiply(T* left, TPack* right, TPack* start, TPack* result, bool isTransposed) =>
            kernel.Multiply(
                left,
                isTransposed ? 1 : kernel.Stride,
                isTransposed ? kernel.Stride : 1,
                right,
                start,
                result,
                isSymmetric: false
            );

        [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
        private void UndoReading(Note* note)
        {
            FastKernel<T, TPack, TSize> filter = kernel;
            nint size = filter.Size,
                packs = filter.Packs;
            TPack* b = note->Rows,
                gains = b + packs,
                byB = scratch;
            TPack meanSum = default,
                covarianceSum = default;
            for (nint pack = 0; pack < packs; pack++)
            {
                TPack column = byB[pack] = filter.Combine((T*)b, byCovariance + pack);
                meanSum = TPack.AddProducts(b[pack], byMean[pack], meanSum);
                covarianceSum = TPack.AddProducts(b[pack], column, covarianceSum);
            }

            // ē = (λ·b − e)/s, s̄ = (bᵀ·Λ·b/2 − e·λ·b)/s² − (1 − e²/s)/2s
            double inverse = note->Inverse,
                weighted = note->Innovation * inverse,
                carried = TPack.Sum(meanSum).Value * inverse,
                byInnovation = carried - weighted,
                byVariance =
                    0.5 * (TPack.Sum(covarianceSum).Value * inverse * inverse - weight * inverse + weighted * weighted)
                    - carried * weighted;

            // b̄ = (λ·e − Λ·b)/s + s̄·h, λ ← λ − ē·h
            for (nint pack = 0; pack < packs; pack++)
            {
                TPack sum = TPack.AddKnown(-inverse, byB[pack], TPack.AddKnown(weighted, byMean[pack], default));
                byB[pack] = TPack.AddKnown(byVariance, gains[pack], sum);
                byMean[pack] = TPack.AddKnown(-byInnovation, gains[pack], byMean[pack]);
            }

            // Λ ← Λ + b̄·hᵀ + h·b̄ᵀ
            for (nint pack = 0; pack < packs; pack++)
            {
                TPack gain = gains[pack],
                    slope = byB[pack];
                TPack* entry = byCovariance + pack;
                for (nint i = 0; i < size; i++, entry += packs)
                    *entry = TPack.MultiplyAdd(((T*)byB)[i], gain, TPack.MultiplyAdd(((T*)gains)[i], slope, *entry));
            }

            adjoints.AddReading(note->Event, note->Length, new(note->Numbers, note->NumberCount), -byInnovation, byVariance);
            if (note->State != null)
                AddGains(note, byInnovation, byVariance);
        }

        // h̄ += P·b̄ + s̄·b − ē·x
        [MethodImpl(MethodImplOptions.NoInlining | MethodImplOptions.AggressiveOptimization)]
        private void AddGains(Note* note, double byInnovation, double byVariance)
        {
            TPack* byGains = (TPack*)adjoints.Gains(note->Event.Sensor);
            for (int pack = 0; pack < kernel.Packs; pack++)
            {
                TPack sum = TPack.AddKnown(byVariance, note->Rows[pack], TPack.AddKnown(-byInnovation, note->State[pack], byGains[pack]));
                byGains[pack] = kernel.Combine((T*)scratch, note->State + kernel.Packs + pack) + sum;
            }
        }

        private void UndoRedraw(double interval)
        {
            for (int state = kernel.FirstHeld; state < kernel.States; state++)
            {
                adjoints.AddDraw(state, interval, ((double*)byCovariance)[state * (kernel.Stride + 1)] / 2);
                Forget(state);
            }
        }

        /// <summary>What a state held before it was reset has no effect.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private void Forget(int state)
        {
            for (int row = 0; row <= kernel.Size; row++)
                ByState[row * kernel.Stride + state] = 0;
            for (int pack = 0; pack < kernel.Packs; pack++)
                byCovariance[state * kernel.Packs + pack] = default;
        }

        /// <summary>What undoing an event needs.</summary>
        private struct Note
        {
            public TimelineEvent Event;

            // A step's drives, or a reading's inputs.
            public double* Numbers;
            public int NumberCount;

            // The mean and the covariance before it, or null if they are not needed.
            public TPack* State;

            // A step's F, by rows; or a reading's b, then h.
            public TPack* Rows;
            public double Length;
            public double Innovation;

            // One over the variance.
            public double Inverse;
        }

        private struct Recorder(Sweep sweep) : IEventHandler
        {
            private readonly FastKernel<T, TPack, TSize> kernel = sweep.kernel;
            private Handler filter = new(sweep.kernel, sweep.innovations, sweep.variances, null);
            private TPack* free = sweep.tape;

            public Note* Next { get; private set; } = sweep.notes;

            [MethodImpl(MethodImplOptions.AggressiveOptimization)]
            public void Advance(in TimelineEvent step, double* drives)
            {
                Note* note = Add(step);
                T* block = kernel.Steps.Over(step, drives);
                note->Numbers = drives;
                note->State = Keep((TPack*)kernel.Mean, kernel.StatePacks);
                T* flow = (T*)(note->Rows = free);
                free += kernel.Size * kernel.Packs;
                for (nint i = 0, size = kernel.Size, stride = kernel.Stride; i < size; i++, flow += stride)
                {
                    for (nint pack = 0; pack < kernel.Packs; pack++)
                        ((TPack*)flow)[pack] = default;
                    for (nint k = 0; k < size; k++)
                        flow[k] = block[k * stride + i];
                }

                kernel.Advance((TPack*)block, drives);
            }

            public void Open(in TimelineEvent opening)
            {
                Add(opening);
                filter.Open(opening);
            }

            public void Redraw(double interval, double* inputs)
            {
                Add(new(EventKind.Redraw, 0, 0, 0, interval));
                filter.Redraw(interval, inputs);
            }

            [MethodImpl(MethodImplOptions.AggressiveOptimization)]
            public bool Read(in TimelineEvent reading, double length, double* inputs, int inputCount)
            {
                Note* note = Add(reading);
                bool isMean = reading.Kind == EventKind.Mean;
                note->State = isMean || !sweep.adjoints.HasFreeGains(reading.Sensor) ? null : Keep((TPack*)kernel.Mean, kernel.StatePacks);
                filter.Read(reading, length, inputs, inputCount);
                note->Rows = Keep(kernel.shared, kernel.Packs);
                T* gains = (T*)Keep(isMean ? kernel.zeros : kernel.sensors[reading.Sensor].Gains, kernel.Packs);
                if (isMean)
                    gains[reading.Slot] = T.From(1 / length);
                note->Numbers = inputs;
                (note->NumberCount, note->Length) = (inputCount, length);
                (note->Innovation, note->Inverse) = (
                    sweep.innovations[filter.Count - 1].Value,
                    1 / sweep.variances[filter.Count - 1].Value
                );
                return true;
            }

            public void Discard(in TimelineEvent reading, double length, double* inputs, int inputCount) => Add(reading);

            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            private Note* Add(in TimelineEvent happening)
            {
                Next->Event = happening;
                return Next++;
            }

            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            private TPack* Keep(TPack* rows, int count)
            {
                TPack* copy = free;
                for (nint at = 0; at < count; at++)
                    copy[at] = rows[at];
                free += count;
                return copy;
            }
        }
    }
}
