import {
  BadRequestException,
  Injectable,
  ValidationPipe,
  type ArgumentMetadata,
} from '@nestjs/common';

const MAX_DEPTH = 16;

/** Makes DTOs of bodies, queries and route parameters, and refuses whatever they do not declare. */
@Injectable()
export class StrictValidationPipe extends ValidationPipe {
  constructor() {
    super({ whitelist: true, forbidNonWhitelisted: true, transform: true });
  }

  override transform(value: unknown, metadata: ArgumentMetadata): Promise<unknown> {
    // class-transformer recurses without a limit, so a few thousand brackets overflow the stack.
    if (isDeeperThan(MAX_DEPTH, value)) {
      throw new BadRequestException(
        `The ${metadata.type} is nested more than ${MAX_DEPTH} levels deep`,
      );
    }
    return super.transform(value, metadata);
  }
}

function isDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeperThan(depth - 1, inner));
}
