/** A decimal number without rounding: `units / 10 ** scale`. */
export class Amount {
  static readonly ZERO = new Amount(0n, 0);
  static readonly ONE = new Amount(1n, 0);

  private constructor(
    private readonly units: bigint,
    private readonly scale: number,
  ) {}

  /** Null counts as zero, as it does in SQL's SUM. So does what is no number, such as NaN. */
  static parse(text: string | null | undefined): Amount {
    const [, whole, fraction = '', exponent = '0'] =
      /^(-?\d+)(?:\.(\d*))?(?:e([+-]?\d+))?$/i.exec(text ?? '') ?? [];
    if (whole === undefined) return Amount.ZERO;
    const scale = fraction.length - Number(exponent);
    const units = BigInt(whole + fraction);
    return scale < 0 ? new Amount(units * 10n ** BigInt(-scale), 0) : new Amount(units, scale);
  }

  get isZero(): boolean {
    return this.units === 0n;
  }

  plus(other: Amount): Amount {
    const scale = Math.max(this.scale, other.scale);
    return new Amount(this.unitsAt(scale) + other.unitsAt(scale), scale);
  }

  minus(other: Amount): Amount {
    return this.plus(new Amount(-other.units, other.scale));
  }

  toString(): string {
    const digits = (this.units < 0n ? -this.units : this.units)
      .toString()
      .padStart(this.scale + 1, '0');
    const point = digits.length - this.scale;
    return `${this.units < 0n ? '-' : ''}${digits.slice(0, point)}${this.scale > 0 ? '.' : ''}${digits.slice(point)}`;
  }

  private unitsAt(scale: number): bigint {
    return this.units * 10n ** BigInt(scale - this.scale);
  }
}
