import { Body, Controller, Module, Param, Patch, UseGuards } from '@nestjs/common';
import type { CanActivate } from '@nestjs/common';
import { DataSource } from 'typeorm';
import { AppModule } from './app.module.js';
import { Product } from './product.js';

const signIn: CanActivate = {
  canActivate(context) {
    context.switchToHttp().getRequest().user = { id: 7, username: 'ada' };
    return true;
  },
};

@Controller('products')
@UseGuards(signIn)
class ProductsController {
  constructor(private readonly dataSource: DataSource) {}

  @Patch(':id')
  async reprice(@Param('id') id: string, @Body('price') price: string): Promise<void> {
    await this.dataSource.manager.update(Product, id, { price });
  }
}

@Module({ imports: [AppModule], controllers: [ProductsController] })
export class ShopModule {}
